//! The LLVM tools that make reference builds, under their Debian names.

use std::ffi::OsStr;
use std::fmt::Display;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};

pub const CLANG: &str = "clang-22";
pub const FILE_CHECK: &str = "FileCheck-22";
pub const LLI: &str = "lli-22";
pub const LLVM_LINK: &str = "llvm-link-22";
pub const LLVM_NM: &str = "llvm-nm-22";
pub const OPT: &str = "opt-22";

/// Runs a tool that is expected to succeed, and returns its standard output.
pub fn run(command: &mut Command) -> Result<Vec<u8>> {
    let output = command.output();
    let output = output.with_context(|| remedy(command.get_program().display()))?;
    ensure!(
        output.status.success(),
        "{command:?} failed ({}):\n{}",
        output.status,
        String::from_utf8_lossy(&output.stderr)
    );
    Ok(output.stdout)
}

/// The command that compiles and links a program, with the libraries that `alacarte run` provides.
pub fn clang_build(
    level: Level,
    inputs: impl IntoIterator<Item = impl AsRef<OsStr>>,
    executable: &Path,
) -> Command {
    let mut clang = Command::new(CLANG);
    clang.arg(level.flag()).args(inputs).arg("-lm");
    let is_cxx = |input: &OsStr| Path::new(input).extension() == Some("cpp".as_ref());
    if clang.get_args().any(is_cxx) {
        clang.arg("-lstdc++");
    }
    clang.arg("-o").arg(executable);
    clang
}

pub(crate) fn remedy(tool: impl Display) -> String {
    format!("cannot start {tool}; scripts/setup installs what is missing")
}

/// A clang optimization level.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Level {
    O0,
    O2,
}

impl Level {
    pub fn flag(self) -> &'static str {
        match self {
            Self::O0 => "-O0",
            Self::O2 => "-O2",
        }
    }

    /// The flags with which clang emits this level's IR and runs no optimization on it.
    pub fn unoptimized_ir_flags(self) -> &'static [&'static str] {
        match self {
            Self::O0 => &["-emit-llvm", "-c", "-O0"],
            Self::O2 => &["-emit-llvm", "-c", "-O2", "-Xclang", "-disable-llvm-passes"],
        }
    }
}
