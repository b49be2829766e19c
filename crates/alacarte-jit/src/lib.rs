//! Runs a whole program in this process, moving its functions between versions as they run.
//!
//! [`run`] is the tiered JIT and the random oracle; [`verify`] fires every point that a run reaches.
//! Either takes over the process, so a process can call only one of them, once.
//!
//! This is an internal part of alacarte with no stable interface; embed `alacarte-llvm` instead.

mod compiler;
mod process;
mod program;
mod random;
mod runtime;
mod tiers;
mod trace;
mod verify;
mod woven;

use std::convert::Infallible;
use std::ffi::OsString;
use std::path::PathBuf;

use alacarte_llvm::ir::Module;
use alacarte_llvm::{Passes, Strategy};

pub use verify::{Difference, Place, Progress, Sabotage, Verdict, Verification, verify};

/// What `run` and `verify` both need to know.
pub struct Setup {
    /// The program's `argv`, starting with its name.
    pub arguments: Vec<OsString>,
    pub libraries: Vec<OsString>,
    pub library_folders: Vec<PathBuf>,
    pub passes: Passes,
    pub strategy: Strategy,
}

pub struct Execution {
    pub mode: Mode,
    /// Print a timeline of compiles and transitions on stderr.
    pub trace: bool,
    /// Write `/tmp/perf-PID.map`, from which `perf` names generated code.
    pub perf_map: bool,
    /// Called when the program ends, unless that is by a signal or `_exit`.
    pub on_exit: Box<dyn Fn(Transitions) + Send + Sync>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Base code first, and optimized code for what gets hot. Without `osr`, only calls switch.
    Tiered {
        osr: bool,
    },
    Base,
    /// Each function is optimized on its first call.
    Optimized,
    /// The paper's oracle: three versions of each function, and a transition every few instructions.
    Random {
        seed: u64,
    },
}

/// How many transitions went to a more optimized version, and how many to a less optimized one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Transitions {
    pub up: u64,
    pub down: u64,
}

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the program has no `main` function")]
    NoMain,
    #[error("unresolved symbol {0}; define it, or name its library with -l")]
    Unresolved(String),
    #[error("cannot load library `{name}`: {cause}")]
    Library { name: String, cause: String },
    #[error("{0}")]
    Usage(String),
    #[error("cannot generate code: {0}")]
    Generation(String),
    #[error(transparent)]
    System(#[from] std::io::Error),
}

/// Runs the `main` of `module`. The process ends with the program.
pub fn run(module: Module, setup: Setup, execution: Execution) -> Result<Infallible, Error> {
    let jit = runtime::Jit::start(module, setup, execution)?;
    if matches!(jit.execution.mode, Mode::Tiered { .. }) {
        tiers::start_scheduler(jit);
    }
    process::run_main(jit)
}
