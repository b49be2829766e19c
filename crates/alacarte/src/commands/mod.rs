//! One module per subcommand.

mod calc;
mod cc;
mod completions;
mod debugger;
mod map;
mod recover;
mod run;
mod shell;
mod verify;

use std::process::ExitCode;

use clap::CommandFactory;

/// On-stack replacement at any instruction, in both directions, on stock LLVM.
#[derive(clap::Parser)]
#[command(name = "alacarte", version = crate::output::version(), after_help = "\
Examples:
  alacarte run --trace main.c                     watch hot loops move into optimized code
  alacarte map main.c --format html > menu.html   see where each function can change its version
  alacarte verify main.c -- input.txt             try each of those points
  alacarte help map                               the options and examples of one command

The exit status is 0 for success, 1 if a check found a difference, and 2 for bad input or usage.
`run` passes on the status of the program.")]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(clap::Subcommand)]
pub enum Command {
    /// Run a program, moving its hot functions into optimized code as they run
    Run(run::Run),
    /// Print the menu of OSR points, or one point's plan
    Map(map::Map),
    /// Fire every feasible point that a run reaches, and compare with a native build
    Verify(verify::Verify),
    /// Stand in for clang, with variables that debuggers can show in optimized code
    Cc(cc::Cc),
    /// Stand in for clang++ in the same way
    #[command(name = "c++")]
    Cxx(cc::Cc),
    /// Start gdb with the script that deoptimizes programs built by `cc --deopt`
    Gdb(debugger::Start),
    /// Start lldb with the same script
    Lldb(debugger::Start),
    /// Report the source variables that optimization endangers, and how many can be recovered
    Recover(recover::Recover),
    /// Load, optimize, inspect, instrument and call functions, interactively or from a script
    Shell(shell::Shell),
    /// Run, query and rewrite programs in the paper's small language
    Calc(calc::Calc),
    /// Print a script that completes these commands in bash, zsh, fish and other shells
    Completions(completions::Completions),
}

impl Command {
    /// An error is bad input or usage.
    pub fn execute(self) -> anyhow::Result<ExitCode> {
        match self {
            Self::Run(command) => command.execute(),
            Self::Map(command) => command.execute(),
            Self::Verify(command) => command.execute(),
            Self::Cc(command) => command.execute(alacarte_debug::Language::C),
            Self::Cxx(command) => command.execute(alacarte_debug::Language::Cxx),
            Self::Gdb(command) => command.execute(alacarte_deopt::Debugger::Gdb),
            Self::Lldb(command) => command.execute(alacarte_deopt::Debugger::Lldb),
            Self::Recover(command) => command.execute(),
            Self::Shell(command) => command.execute(),
            Self::Calc(command) => command.execute(),
            Self::Completions(command) => command.execute(Cli::command()),
        }
    }
}
