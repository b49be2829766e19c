//! Compiles one source file without first asking clang for its plan.
//!
//! Starting clang costs as much as compiling a small file. So for the command that build systems
//! use most, the driver is told to run only its front end and to log the job while it does.

use std::ffi::{OsStr, OsString};
use std::fs;
use std::io::{self, Write};
use std::path::Path;
use std::process::Command;

use super::jobs::{Schedule, prepare};
use super::unit::{Unit, front_end_flags};
use crate::compile::Mode;

pub fn optimizes(arguments: &[OsString]) -> bool {
    let level = arguments
        .iter()
        .rfind(|word| word.as_encoded_bytes().starts_with(b"-O"));
    level.is_some_and(|level| level != "-O0")
}

fn is_source(word: &OsStr) -> bool {
    let extension = Path::new(word).extension();
    extension.is_some_and(|own| ["c", "cc", "cpp", "cxx"].iter().any(|known| own == *known))
}

/// Whether this surely optimizes one C or C++ file into an object file, and does nothing else.
pub fn applies(arguments: &[OsString]) -> bool {
    let Some(words) = arguments
        .iter()
        .map(|word| word.to_str())
        .collect::<Option<Vec<_>>>()
    else {
        return false;
    };
    let is_unusual = |word: &&str| {
        ["-", "-E", "-S", "-M", "-MM", "-v"].contains(word)
            || word.contains("/dev/")
            || [
                "@",
                "--",
                "-X",
                "-x",
                "-emit-",
                "-fsyntax-only",
                "-fsanitize",
                "-flto",
            ]
            .iter()
            .any(|start| word.starts_with(start))
    };
    words.contains(&"-c")
        && optimizes(arguments)
        && arguments.iter().filter(|word| is_source(word)).count() == 1
        && !words.iter().any(is_unusual)
}

/// `None` if the command must take the long way after all, which overwrites whatever this wrote.
pub fn compile(
    mut clang: Command,
    arguments: &[OsString],
    mode: Mode,
    scratch: &Path,
) -> Option<()> {
    let log = scratch.join("jobs");
    prepare(&mut clang, scratch);
    clang
        .env("CC_PRINT_OPTIONS", "1")
        .env("CC_PRINT_OPTIONS_FILE", &log)
        .args(arguments);
    let ours = ["-emit-llvm-bc"].iter().chain(front_end_flags(mode));
    let front_end = clang
        .args(ours.flat_map(|flag| ["-Xclang", flag]))
        .output()
        .ok()?;
    let [job] = <[_; 1]>::try_from(Schedule::parse(&fs::read(log).ok()?)?.jobs).ok()?;
    let output = job
        .output()
        .filter(|output| front_end.status.success() && output.is_file())?;
    let bitcode = fs::read(output).ok()?;
    fs::remove_file(output).ok()?;
    let job = job.without(front_end_flags(mode));
    let unit = Unit::recognize(&job)?.ok()?;
    unit.finish(&bitcode, mode).ok()?;
    io::stderr().write_all(&front_end.stderr).ok()
}
