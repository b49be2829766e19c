//! `alacarte cc`, `alacarte c++` and `alacarte recover`, with real debuggers.

#[path = "../../benches/debugging/arrivals.rs"]
mod arrivals;
#[path = "../../benches/debugging/score.rs"]
mod score;
#[path = "../../benches/debugging/symbols.rs"]
mod symbols;

mod corpus;
mod debuggers;
mod driver;
mod recover;

use std::path::{Path, PathBuf};
use std::process::Command;

use alacarte_corpus::tools;

const ALACARTE: &str = env!("CARGO_BIN_EXE_alacarte");

fn program(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/debugging/programs")
        .join(name)
}

fn alacarte(arguments: &str) -> Command {
    let mut command = Command::new(ALACARTE);
    command.args(arguments.split_whitespace());
    command
}

/// The standard output of a command that must succeed.
fn output(command: &mut Command) -> String {
    String::from_utf8_lossy(&tools::run(command).unwrap()).into_owned()
}
