//! The LLVM tools that make reference builds, under their Debian names.

use std::process::Command;

use anyhow::{Context, Result, ensure};

pub const CLANG: &str = "clang-22";
pub const CLANG_CXX: &str = "clang++-22";
pub const LLI: &str = "lli-22";
pub const LLVM_LINK: &str = "llvm-link-22";

/// Runs a tool that is expected to succeed, and returns its standard output.
pub fn run(command: &mut Command) -> Result<Vec<u8>> {
    let output = command.output().with_context(|| {
        let tool = command.get_program().display();
        format!("cannot start {tool}; scripts/setup installs it")
    })?;
    ensure!(
        output.status.success(),
        "{command:?} failed ({}):\n{}",
        output.status,
        String::from_utf8_lossy(&output.stderr)
    );
    Ok(output.stdout)
}
