//! `alacarte cc`, `alacarte c++` and `alacarte recover`, with real debuggers.

#[path = "../../benches/debugging/places.rs"]
mod places;
#[path = "../../benches/debugging/probe.rs"]
mod probe;
#[path = "../../benches/debugging/reference.rs"]
mod reference;
#[path = "../../benches/debugging/score.rs"]
mod score;

mod checks;
mod corpus;
mod debuggers;
mod deopt;
mod driver;
mod recover;
mod sessions;

use std::path::{Path, PathBuf};
use std::process::Command;

use alacarte_corpus::tools;

const ALACARTE: &str = env!("CARGO_BIN_EXE_alacarte");

fn tests_folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/debugging")
}

fn program(name: &str) -> PathBuf {
    tests_folder().join("programs").join(name)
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
