//! The small language: its programs, how they print, and what they mean.

mod expr;
mod integer;
mod print;
mod program;
mod semantics;
mod variable;

pub(crate) use expr::{BinaryOp, Expr, MAX_OPERATORS, UnaryOp};
pub use integer::{Integer, ParseIntegerError};
pub use program::Program;
pub(crate) use program::{Instr, Names, Point};
pub(crate) use semantics::Machine;
pub use semantics::{Limits, Outcome, State, Store, Trace};
pub(crate) use variable::Var;
