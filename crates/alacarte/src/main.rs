//! The `alacarte` command line. It parses arguments and prints reports; the logic is in the libraries.

mod commands;
mod input;
mod launch;
mod output;
mod page;

use std::fs::File;
use std::os::fd::AsFd;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use commands::Cli;

fn main() -> ExitCode {
    keep_freed_memory();
    alacarte_load::exit_on_crash();
    start_log();
    let words = input::respell(&Cli::command(), std::env::args_os());
    match words.and_then(|words| Cli::parse_from(words).command.execute()) {
        Ok(status) => status,
        Err(error) if output::is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            output::report(&error);
            ExitCode::from(output::BAD_INPUT)
        }
    }
}

/// Each of LLVM's passes allocates and frees tables as large as the function. Given back to the system,
/// their pages would have to be faulted in again for the next.
fn keep_freed_memory() {
    #[cfg(target_env = "gnu")]
    // SAFETY: these only set thresholds of `malloc`, and there is no other thread yet.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 32 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 256 << 20);
    }
}

/// `ALACARTE_LOG=debug` shows what the libraries decide.
fn start_log() {
    let Ok(filters) = std::env::var("ALACARTE_LOG") else {
        return;
    };
    // The compiler of `run` gives up its own stderr when the program starts.
    if let Ok(stderr) = std::io::stderr().as_fd().try_clone_to_owned() {
        let target = env_logger::Target::Pipe(Box::new(File::from(stderr)));
        env_logger::Builder::new()
            .parse_filters(&filters)
            .target(target)
            .init();
    }
}
