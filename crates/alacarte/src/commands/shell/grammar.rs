//! The commands of the shell. Parsing, help and completion all come from these declarations.

use std::path::PathBuf;

use alacarte_core::Strategy;
use clap::value_parser;

use crate::commands::recover::parse_line;
use crate::input::{Input, Pipeline, strategy_parser};

#[derive(clap::Parser)]
#[command(
    multicall = true,
    about = None,
    help_template = "{subcommands}{after-help}",
    after_help = "`help COMMAND` shows its options and an example. Tab completes commands, functions and files."
)]
pub enum Command {
    /// Add C, C++, .ll or .bc files to the program, or load shared libraries
    #[command(
        after_help = "Examples:\n  load main.c util.c -I include\n  load libz.so.1",
        mut_arg("files", |files| files.help("Sources, IR, or libraries whose names have .so in them")),
        mut_arg("-l", |option| option.hide(true)),
        mut_arg("-L", |option| option.hide(true))
    )]
    Load(Input),
    /// List the functions and their versions
    #[command(after_help = "Example:\n  list sort")]
    List {
        /// Only those whose names contain this
        text: Option<String>,
    },
    /// Print a function, with the number of each point
    #[command(after_help = "Example:\n  print sum --ir")]
    Print {
        function: String,
        /// Print LLVM's own text instead, with the code of any OSR points
        #[arg(long)]
        ir: bool,
    },
    /// Make a version that is a plain copy
    #[command(after_help = "Example:\n  clone sum twin")]
    Clone { function: String, name: String },
    /// Make a version by applying passes
    #[command(
        after_help = "Examples:\n  optimize sum\n  optimize sum hoisted --passes early-cse,licm"
    )]
    Optimize {
        function: String,
        /// What to call it [default: FUNCTION.opt]
        name: Option<String>,
        /// The passes, separated by commas; or O2 or O3 for all of that pipeline
        #[arg(long, value_name = "LIST", default_value_t)]
        passes: Pipeline,
    },
    /// Show the actions by which the passes made a version
    #[command(after_help = "Example:\n  log sum.opt")]
    Log { function: String },
    /// Show the control-flow graph
    #[command(after_help = "Example:\n  cfg sum --dot sum.dot")]
    Cfg {
        function: String,
        /// Write it to a file for Graphviz
        #[arg(long, value_name = "FILE")]
        dot: Option<PathBuf>,
    },
    /// Show where each point lands in another version, or why it cannot
    #[command(after_help = "Example:\n  map sum.opt --to sum --strategy live")]
    Map {
        function: String,
        #[command(flatten)]
        way: Way,
    },
    /// Show the plan of one point
    #[command(after_help = "Example:\n  plan sum for.cond")]
    Plan(Transition),
    /// Insert an OSR point
    #[command(after_help = "Example:\n  osr sum for.cond --to sum.opt --every 1000")]
    Osr {
        #[command(flatten)]
        transition: Transition,
        /// Fire at each Nth arrival
        #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u32).range(1..))]
        every: u32,
    },
    /// Show a function's machine code
    #[command(after_help = "Example:\n  asm sum.opt")]
    Asm { function: String },
    /// Call a function and print its result
    #[command(after_help = "Examples:\n  call sum i32[1,2,3] 3\n  call main 2 str[prog,input.txt]")]
    Call(Call),
    /// Call a function and print how long it took
    #[command(after_help = "Example:\n  time sum.opt i32[7;100000] 100000 --repeat 20")]
    Time {
        #[command(flatten)]
        call: Call,
        /// Call it this many times
        #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u32).range(1..=1_000_000))]
        repeat: u32,
    },
    /// Show which source variables of an optimized version can be recovered
    #[command(after_help = "Example:\n  recover sum.opt 7")]
    Recover {
        function: String,
        /// Show each variable's recipe at this source line
        #[arg(value_name = "[FILE:]LINE", value_parser = parse_line)]
        line: Option<(Option<PathBuf>, u32)>,
        /// What a recipe may draw on
        #[arg(long, default_value_t, value_parser = strategy_parser())]
        strategy: Strategy,
    },
    /// Run the commands in a file
    #[command(after_help = "Example:\n  source setup.osr")]
    Source { file: PathBuf },
    /// Forget all that was loaded or made
    Reset,
    /// Leave the shell, as Ctrl-D does
    #[command(alias = "exit")]
    Quit,
}

#[derive(clap::Args)]
pub struct Way {
    /// The version to move to [default: the parent, or from base the newest]
    #[arg(long, value_name = "FUNCTION")]
    pub to: Option<String>,
    /// What compensation code may draw on
    #[arg(long, default_value_t, value_parser = strategy_parser())]
    pub strategy: Strategy,
}

#[derive(clap::Args)]
pub struct Transition {
    pub function: String,
    /// A number, an instruction's name or a block's
    pub point: String,
    #[command(flatten)]
    pub way: Way,
}

#[derive(clap::Args)]
pub struct Call {
    pub function: String,
    /// Numbers; for a pointer null, @GLOBAL, i32[1,2,3], double[0;100], str[a,b] or any other text
    #[arg(allow_negative_numbers = true)]
    pub arguments: Vec<String>,
}
