//! Runs between LLVM's passes, and takes out of their way whatever no frame needs.

mod cycles;
mod hooks;
mod objects;
mod pins;
mod pruning;
mod recursion;
mod strips;
mod tails;
mod traces;

pub(crate) use hooks::{begin, finish, listen};
pub(crate) use tails::is_in_tail;
pub(crate) use traces::leave_trace;
