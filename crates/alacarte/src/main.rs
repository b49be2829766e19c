//! The `alacarte` command line. It parses arguments and prints reports; the logic is in the libraries.

mod commands;
mod input;
mod launch;
mod output;
mod page;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

/// The exit status for bad input or usage.
const BAD_INPUT: u8 = 2;

/// On-stack replacement at any instruction, in both directions, on stock LLVM.
#[derive(Parser)]
#[command(name = "alacarte", version = version(), after_help = "\
Examples:
  alacarte run --trace main.c                     watch hot loops move into optimized code
  alacarte map main.c --format html > menu.html   see where each function can change its version
  alacarte verify main.c -- input.txt             try each of those points
  alacarte help map                               the options and examples of one command

The exit status is 0 for success, 1 if a check found a difference, and 2 for bad input or usage.
`run` passes on the status of the program.")]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
}

fn main() -> ExitCode {
    alacarte_llvm::internal::exit_on_crash();
    let words = input::respell(&Cli::command(), std::env::args_os());
    match words.and_then(|words| Cli::parse_from(words).command.execute()) {
        Ok(status) => status,
        Err(error) if output::is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            output::report(&error);
            ExitCode::from(BAD_INPUT)
        }
    }
}

fn version() -> String {
    let (major, minor, patch) = alacarte_llvm::ir::version();
    format!(
        "{} (LLVM {major}.{minor}.{patch})",
        env!("CARGO_PKG_VERSION")
    )
}
