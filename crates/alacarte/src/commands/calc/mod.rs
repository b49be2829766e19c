//! `alacarte calc`: the paper's small language.

mod bench;
mod explore;
mod files;
mod map;
mod query;
mod run;
mod setup;
mod table;
mod test_rule;

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use alacarte_calculus::{Program, Rule};
use anyhow::Context;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  alacarte calc generate --seed 7 > random.calc
  alacarte calc run random.calc --passes cp,dce,hoist --osr random a=3 b=4
  alacarte calc map random.calc")]
pub struct Calc {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    Run(run::Run),
    Query(query::Query),
    Map(map::Map),
    Explore(explore::Explore),
    TestRule(test_rule::TestRule),
    /// Print the file of a shipped rule, to read or to start your own from
    #[command(after_help = "Example:\n  alacarte calc show-rule hoist > mine.rule")]
    ShowRule {
        #[arg(value_parser = ["cp", "dce", "hoist"], ignore_case = true)]
        name: String,
    },
    /// Print the program that runs FIRST, then SECOND on its outputs
    #[command(after_help = "Example:\n  alacarte calc compose square.calc halve.calc")]
    Compose {
        first: PathBuf,
        second: PathBuf,
    },
    /// Print a random program with loops and branches, whose inputs are a and b
    #[command(after_help = "Example:\n  alacarte calc generate --size 30 --seed 7 > random.calc")]
    Generate {
        /// The number of instructions
        #[arg(long, default_value_t = 20, value_parser = bench::size_parser())]
        size: usize,
        /// Picks the program
        #[arg(long, value_name = "N", default_value_t = 0)]
        seed: u64,
    },
    Bench(bench::Bench),
}

impl Calc {
    pub fn execute(self) -> anyhow::Result<ExitCode> {
        let mut out = BufWriter::new(io::stdout().lock());
        let status = self.command.execute(&mut out)?;
        crate::output::ignore_closed_pipe(out.flush().map_err(Into::into))?;
        Ok(status)
    }
}

impl Command {
    fn execute(self, out: &mut impl Write) -> anyhow::Result<ExitCode> {
        match self {
            Self::Run(command) => return command.execute(out),
            Self::Explore(command) => return command.execute(out),
            Self::TestRule(command) => return command.execute(out),
            Self::Query(command) => command.execute(out)?,
            Self::Map(command) => command.execute(out)?,
            Self::Bench(command) => command.execute(out)?,
            Self::ShowRule { name } => {
                write!(
                    out,
                    "{}",
                    Rule::builtin_text(&name).context("no such rule")?
                )?;
            }
            Self::Compose { first, second } => {
                let both = files::program(&first)?.compose(&files::program(&second)?);
                let context = || format!("{} then {}", first.display(), second.display());
                write!(out, "{}", both.with_context(context)?)?;
            }
            Self::Generate { size, seed } => write!(out, "{}", Program::random(seed, size))?,
        }
        Ok(ExitCode::SUCCESS)
    }
}
