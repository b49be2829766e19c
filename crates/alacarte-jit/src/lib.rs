//! Runs a whole program, moving its functions between versions as they run.
//!
//! The program is an executable in a process of its own, and this one supplies its functions' code.
//! [`run`] is the tiered JIT and the random oracle; [`verify`] fires every point that a run reaches.
//! A process can call only one of them, once.
//!
//! This is an internal part of alacarte with no stable interface; embed `alacarte-llvm` instead.

mod arena;
mod captures;
mod compiler;
mod executable;
mod launcher;
mod random;
mod runtime;
mod tiers;
mod trace;
mod verify;
mod woven;

use std::convert::Infallible;
use std::ffi::OsString;
use std::sync::atomic::Ordering::Relaxed;

use alacarte_llvm::ir::Module;
use alacarte_llvm::{Passes, Strategy};

pub use launcher::Launcher;
pub use verify::{Culprit, Difference, Place, Progress, Sabotage, Verdict, Verification, verify};

use executable::Link;
use runtime::{Jit, Start, with_stack};
use trace::Trace;

/// What `run` and `verify` both need to know.
pub struct Setup {
    /// The file name of the executable.
    pub name: OsString,
    /// The object files that are linked before the module.
    pub earlier_objects: Vec<OsString>,
    /// The flags and files for clang that follow it.
    pub link_arguments: Vec<OsString>,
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
    pub on_exit: Option<Box<Report>>,
}

/// An error is a message for the user.
pub type Report = dyn Fn(Transitions) -> Result<(), String>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Base code first, and optimized code for what gets hot. Without `osr`, only calls switch.
    Tiered {
        osr: bool,
    },
    /// The same tiers with no waiting: a loop goes up at its first back edge, a function's second
    /// call gets optimized code, and all that can be assumed is, so that guards fail.
    Eager,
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
    #[error("cannot link the program: {0}")]
    Link(String),
    #[error("{0}")]
    Usage(String),
    #[error("cannot generate code: {0}")]
    Generation(String),
    #[error(transparent)]
    System(#[from] std::io::Error),
}

/// Starts the program of `module` in the launcher's other process, and compiles for it. This process
/// ends with the program.
pub fn run(
    launcher: Launcher,
    module: Module,
    setup: Setup,
    execution: Execution,
) -> Result<Infallible, Error> {
    with_stack(|| {
        let (mode, program_id) = (execution.mode, launcher.program_id);
        let trace = Trace::new(execution.trace, execution.perf_map.then_some(program_id))?;
        executable::normalize(&module).map_err(Error::Generation)?;
        let folder = temporary_folder()?;
        let start = Start {
            link: &Link::new(*module, &setup)?,
            folder: folder.path(),
            mode,
            is_woven: matches!(mode, Mode::Random { .. }),
            trace,
            program_id: Some(program_id),
        };
        let jit = Jit::start(module, setup, start)?;
        if execution.on_exit.is_some() {
            jit.executable.header.reporter.store(program_id, Relaxed);
        }
        launcher.release(&jit.executable, folder)?;
        std::panic::set_hook(Box::new(|panic| {
            jit.complain(&format!("alacarte's compiler {panic}"));
        }));
        if matches!(mode, Mode::Tiered { .. }) {
            tiers::start_scheduler(jit);
        }
        jit.serve(|| {
            if let Some(Err(message)) = execution.on_exit.as_ref().map(|f| f(jit.transitions())) {
                jit.complain(&message);
            }
        })
    })
}

fn temporary_folder() -> Result<tempfile::TempDir, Error> {
    let made = tempfile::TempDir::with_prefix("alacarte-");
    made.map_err(|cause| Error::Usage(format!("cannot make a folder for the executable: {cause}")))
}
