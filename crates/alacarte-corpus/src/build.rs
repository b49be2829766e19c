//! Cached bitcode and native builds of the corpus.

use std::fs;
use std::hash::Hash;
use std::path::PathBuf;
use std::process::Command;

use anyhow::Result;

use crate::cache::cached;
use crate::locations::own;
use crate::program::{Program, Sources, files_in};
use crate::tools::{self, CLANG, LLVM_LINK};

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

impl Program {
    /// The whole program as one unoptimized module: from `clang -O0`, `optnone` included, or from
    /// `clang -O2 -Xclang -disable-llvm-passes`.
    pub fn bitcode(self, level: Level) -> Result<PathBuf> {
        let sources = self.sources()?;
        let name = format!("{self}.{level:?}.bc");
        cached(&name, fingerprint(&sources)?, |linked| {
            let mut link = Command::new(LLVM_LINK);
            for (index, file) in sources.files.iter().enumerate() {
                let unit = linked.with_file_name(format!("{index}.bc"));
                tools::run(
                    Command::new(CLANG)
                        .args(level.unoptimized_ir_flags())
                        .args(&sources.flags)
                        .arg(file)
                        .arg("-o")
                        .arg(&unit),
                )?;
                link.arg(unit);
            }
            tools::run(link.arg("-o").arg(linked)).map(drop)
        })
    }

    /// An executable that clang builds from the C sources.
    pub fn native(self, level: Level) -> Result<PathBuf> {
        let sources = self.sources()?;
        let name = format!("{self}.{level:?}");
        cached(&name, fingerprint(&sources)?, |executable| {
            let mut clang = Command::new(CLANG);
            clang.arg(level.flag()).args(sources.arguments());
            tools::run(clang.args(["-lm", "-o"]).arg(executable)).map(drop)
        })
    }
}

/// All that a build depends on. Upstream files never change under a path, which names a version.
fn fingerprint(sources: &Sources) -> Result<impl Hash> {
    let compiler = tools::run(Command::new(CLANG).arg("--version"))?;
    let mut ours = files_in(&own("programs"))?;
    ours.retain(|file| {
        sources.files.contains(file) || file.extension().is_some_and(|ending| ending == "h")
    });
    let texts: Result<Vec<_>, _> = ours.iter().map(fs::read).collect();
    Ok((sources, compiler, texts?))
}
