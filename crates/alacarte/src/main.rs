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

/// It takes the place of `malloc` too, where LLVM spends a tenth of its time. Huge pages are off, since
/// clearing them costs more than they save.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// mimalloc would reserve a gigabyte, which under `ulimit -v` leaves none for the compiler's stacks. It does
/// so when LLVM's constructors first allocate, and only this section runs before those.
#[used]
#[unsafe(link_section = ".preinit_array")]
static RESERVE_LITTLE: extern "C" fn() = {
    extern "C" fn configure() {
        /// `mi_option_arena_reserve`, in KiB.
        const ARENA_RESERVE: libmimalloc_sys::mi_option_t = 23;
        // SAFETY: this only stores a number, and there is no other thread yet.
        unsafe { libmimalloc_sys::mi_option_set(ARENA_RESERVE, 64 << 10) };
    }
    configure
};

fn main() -> ExitCode {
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
