//! What the user has asked for.

use std::ffi::OsString;

use alacarte_llvm::{Level, Passes, Strategy};

/// What `run` and `verify` both need to know.
#[derive(Clone)]
pub struct Setup {
    /// The file name of the executable.
    pub name: OsString,
    /// The object files that are linked before the module.
    pub earlier_objects: Vec<OsString>,
    /// The flags and files for clang that follow it.
    pub link_arguments: Vec<OsString>,
    /// For the oracles, unless there is a level.
    pub passes: Passes,
    /// The stock pipeline, if the user has named one.
    pub level: Option<Level>,
    pub strategy: Strategy,
}

pub struct Execution {
    /// Print a timeline of compiles and transitions on stderr.
    pub trace: bool,
    /// Write `/tmp/perf-PID.map`, from which `perf` names generated code.
    pub perf_map: bool,
    /// Called when the program ends, unless that is by a signal or `_exit`.
    pub on_exit: Option<Box<Report>>,
}

/// Its error is printed for the user.
pub type Report = dyn Fn(Transitions) -> Result<(), Box<dyn std::error::Error>>;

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
}

/// How many transitions went to a more optimized version, and how many to a less optimized one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Transitions {
    pub up: u64,
    pub down: u64,
    /// Of those that went down: how many rebuilt more than one frame.
    pub inlined: u64,
}
