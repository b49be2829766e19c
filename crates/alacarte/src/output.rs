//! The forms of reports, and the standard streams, whose reader may leave at any time.

use std::io::{self, ErrorKind, Write};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Text,
    Json,
    Html,
}

/// Whether a reader such as `head` has seen enough, which is nothing to complain of.
pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let cause = error.downcast_ref::<io::Error>();
    cause.is_some_and(|cause| cause.kind() == ErrorKind::BrokenPipe)
}

/// For the last output of a command whose exit status matters even if nobody reads on.
pub fn ignore_closed_pipe(written: anyhow::Result<()>) -> anyhow::Result<()> {
    written.or_else(|error| {
        if is_closed_pipe(&error) {
            Ok(())
        } else {
            Err(error)
        }
    })
}

/// Unlike `eprintln!`, this does not panic if stderr is closed.
pub fn report(error: &anyhow::Error) {
    _ = writeln!(io::stderr(), "error: {error:#}");
}

pub fn note(text: &str) {
    _ = writeln!(io::stderr(), "note: {text}");
}

/// The exit status for bad input or usage.
pub const BAD_INPUT: u8 = 2;
/// The exit status when a check finds a difference.
pub const DIFFERENCE: u8 = 1;

pub fn version() -> String {
    let (major, minor, patch) = alacarte_ir::version();
    format!(
        "{} (LLVM {major}.{minor}.{patch})",
        env!("CARGO_PKG_VERSION")
    )
}
