//! Runs a whole program, moving its functions between versions as they run.
//!
//! The program is an executable in a process of its own. This one has a [`Runtime`], which gets the
//! code of the program's functions from a [`Supplier`]. [`Tiers`] is the one behind [`run`], and is a
//! host of `alacarte-llvm` like any other. A process can start only one runtime.
//!
//! This is an internal part of alacarte with no stable interface; embed `alacarte-llvm` instead.

mod arena;
mod captures;
mod codegen;
mod compiler;
mod error;
mod executable;
mod host;
mod launcher;
mod options;
mod program;
mod reading;
mod run;
mod runtime;
mod tiers;
mod trace;

pub use arena::{Arena, address_of};
pub use compiler::Compiler;
pub use error::{CompileError, Error};
pub use executable::{Link, normalize, split_coroutines, survey};
pub use host::{emitted, host_module, host_value};
pub use launcher::{Launcher, cannot_start, inherit_signals};
pub use options::{Execution, Mode, Report, Setup, Transitions};
pub use program::Program;
pub use run::{run, run_with, temporary_folder};
pub use runtime::{COMPILER_STACK, Runtime, Start, Supplier, with_stack};
pub use tiers::{Tiers, compile_plain};
pub use trace::Trace;
