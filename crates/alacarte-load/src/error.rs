//! Why a program cannot be loaded.

use std::io;
use std::path::{Path, PathBuf};

use alacarte_ir as ir;

/// The most input, of all files together, in MiB.
pub(crate) const SIZE_LIMIT: u64 = 512;
/// The most instructions in one function.
pub(crate) const FUNCTION_LIMIT: usize = 1_000_000;

#[derive(Debug, thiserror::Error)]
pub enum LoadError {
    #[error("{}: {}", path.display(), fault.to_string().trim_end())]
    File { path: PathBuf, fault: Fault },
    /// The message names the file, the line and the column itself.
    #[error("{0}")]
    Syntax(String),
    #[error("clang {0} is needed, but {1}: install clang-{0}, or set ALACARTE_CLANG to it")]
    NoClang(u32, String),
    #[error(transparent)]
    Machine(ir::Error),
    #[error("no input file has any code")]
    NoCode,
}

/// What is wrong with one file.
#[derive(Debug, thiserror::Error)]
pub enum Fault {
    #[error(transparent)]
    System(#[from] io::Error),
    #[error(transparent)]
    Llvm(#[from] ir::Error),
    #[error("{0}\nAfter the database, name the files of one program.")]
    SeveralPrograms(ir::Error),
    #[error("the file is empty")]
    Empty,
    #[error("the input is larger than the limit of {SIZE_LIMIT} MiB")]
    TooLarge,
    #[error("function `{0}` is larger than the limit of {FUNCTION_LIMIT} instructions")]
    FunctionTooLarge(String),
    #[error("clang could not compile it")]
    Rejected,
    #[error("this is machine code, not bitcode")]
    MachineCode,
    #[error("the file is truncated or is not bitcode: it lacks the magic number")]
    NoMagic,
    #[error("Rust is taken as bitcode; make that with `rustc --emit=llvm-bc`")]
    Rust,
    #[error("the file is not C, C++, LLVM IR or bitcode: line {line} holds a NUL")]
    Binary { line: usize },
    #[error(
        "the bitcode is from LLVM {theirs}, which is newer than alacarte's LLVM {ours}; \
         make it with a compiler that is built on LLVM {ours} or older"
    )]
    Newer { theirs: u32, ours: u32 },
    #[error("the bitcode is truncated or damaged: {0}")]
    Damaged(String),
    #[error("the code is for another target, {target}; this machine is {host}")]
    Foreign { target: String, host: String },
    #[error("invalid IR{}: {cause}", function.iter().map(|name| format!(" in function `{name}`")).collect::<String>())]
    Invalid {
        function: Option<String>,
        cause: ir::Error,
    },
    #[error(
        "assembly names the static `{0}`, and another file has that name too; \
         rename one, or pass one of the files as an object file"
    )]
    AmbiguousStatic(String),
}

pub(crate) fn failure(path: &Path, fault: impl Into<Fault>) -> LoadError {
    LoadError::File {
        path: path.to_owned(),
        fault: fault.into(),
    }
}
