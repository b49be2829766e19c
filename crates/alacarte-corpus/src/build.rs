//! Cached bitcode and native builds.

use std::ffi::OsString;
use std::fs;
use std::hash::Hash;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result};

use crate::cache::cached;
use crate::tools::{self, CLANG, LLVM_LINK, Level};

/// The C, C++ and IR files of one program.
#[derive(Clone, Debug, Hash)]
pub struct Sources {
    /// Names the build products.
    pub name: String,
    pub files: Vec<PathBuf>,
    /// The flags that the files need.
    pub flags: Vec<String>,
    /// Machine code that is linked after them.
    pub binaries: Vec<PathBuf>,
    /// The included files that may be edited, and so make a cached build stale.
    pub headers: Vec<PathBuf>,
}

#[derive(Clone, Copy)]
pub enum Binary {
    Object,
    Archive,
    Library,
}

impl Sources {
    pub fn new(name: &str, file: PathBuf) -> Self {
        Self {
            name: name.to_owned(),
            files: vec![file],
            flags: Vec::new(),
            binaries: Vec::new(),
            headers: Vec::new(),
        }
    }

    /// The command line, as both clang and `alacarte` take it.
    pub fn arguments(&self) -> Vec<OsString> {
        self.arguments_with(&self.files)
    }

    /// The same with other files, such as the bitcode of these.
    pub fn arguments_with(&self, files: &[PathBuf]) -> Vec<OsString> {
        let files = files.iter().chain(&self.binaries).map(OsString::from);
        files.chain(self.flags.iter().map(OsString::from)).collect()
    }

    /// The files as one piece of machine code.
    pub fn binary(&self, kind: Binary) -> Result<PathBuf> {
        let (ending, flag) = match kind {
            Binary::Object => ("o", "-r"),
            Binary::Archive => ("a", "-r"),
            Binary::Library => ("so", "-shared"),
        };
        cached(
            &format!("lib{}.{ending}", self.name),
            self.fingerprint()?,
            |product| {
                let member = product.with_file_name("member.o");
                let mut clang = Command::new(CLANG);
                tools::run(
                    clang
                        .args(["-fPIC", flag])
                        .args(self.arguments())
                        .arg("-o")
                        .arg(&member),
                )?;
                match kind {
                    Binary::Archive => {
                        tools::run(Command::new("ar").arg("rcs").args([product, &member])).map(drop)
                    }
                    _ => Ok(fs::rename(member, product)?),
                }
            },
        )
    }

    /// The whole program as one unoptimized module: from `clang -O0`, `optnone` included, or from
    /// `clang -O2 -Xclang -disable-llvm-passes`.
    pub fn bitcode(&self, level: Level) -> Result<PathBuf> {
        let name = format!("{}.{level:?}.bc", self.name);
        cached(&name, self.fingerprint()?, |linked| {
            let mut link = Command::new(LLVM_LINK);
            for (index, file) in self.files.iter().enumerate() {
                let unit = linked.with_file_name(format!("{index}.bc"));
                tools::run(
                    Command::new(CLANG)
                        .args(level.unoptimized_ir_flags())
                        .args(&self.flags)
                        .arg(file)
                        .arg("-o")
                        .arg(&unit),
                )?;
                link.arg(unit);
            }
            tools::run(link.arg("-o").arg(linked)).map(drop)
        })
    }

    /// An executable that clang builds from the files.
    pub fn native(&self, level: Level) -> Result<PathBuf> {
        let name = format!("{}.{level:?}", self.name);
        cached(&name, self.fingerprint()?, |executable| {
            tools::run(&mut tools::clang_build(level, self.arguments(), executable)).map(drop)
        })
    }

    /// All that a build depends on. The compiler's date stands for its version, which is slow to ask.
    fn fingerprint(&self) -> Result<impl Hash> {
        let compiler = which::which(CLANG).with_context(|| tools::remedy(CLANG))?;
        let files = self.files.iter().chain(&self.headers);
        let texts = files
            .map(|file| fs::read(file).with_context(|| format!("cannot read {}", file.display())))
            .collect::<Result<Vec<_>>>()?;
        Ok((self, compiler.metadata()?.modified()?, texts))
    }
}
