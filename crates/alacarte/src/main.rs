//! The `alacarte` command line. It parses arguments and prints reports; the logic is in the libraries.

mod commands;
mod input;
mod launch;
mod page;

use std::process::ExitCode;

use clap::Parser;

/// The exit status for bad input or usage.
const BAD_INPUT: u8 = 2;

/// On-stack replacement at any instruction, in both directions, on stock LLVM.
#[derive(Parser)]
#[command(name = "alacarte", version)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
}

fn main() -> ExitCode {
    alacarte_llvm::internal::exit_on_crash();
    Cli::parse_from(input::respell(std::env::args_os()))
        .command
        .execute()
        .unwrap_or_else(|error| {
            eprintln!("error: {error:#}");
            ExitCode::from(BAD_INPUT)
        })
}
