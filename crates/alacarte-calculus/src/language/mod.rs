//! The small language: its programs, how they print, and what they mean.

mod compose;
mod expr;
mod integer;
mod print;
mod program;
mod semantics;

pub use compose::ComposeError;
pub(crate) use expr::{BinaryOp, Expr, MAX_OPERATORS, UnaryOp};
pub use integer::{Integer, ParseIntegerError};
pub use program::Program;
pub(crate) use program::{Instr, Names, Point, Var};
pub(crate) use semantics::Machine;
pub use semantics::{Limits, Outcome, State, Store, Trace};
