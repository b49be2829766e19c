//! Plans on-stack replacement between two versions of a function in SSA form.
//!
//! This crate knows nothing of LLVM. A front end describes each version as a [`Function`], folds
//! what the optimizer did into a [`History`], and gets a [`Mapping`] that plans any point in
//! either direction.
//!
//! It is an internal part of alacarte with no stable interface; embed `alacarte-llvm` instead.

#![forbid(unsafe_code)]

mod bits;
mod check;
mod clobber;
mod compose;
mod dominance;
mod equalities;
mod exactness;
mod function;
mod history;
mod liveness;
mod lockstep;
mod loops;
mod mapping;
mod memory;
mod menu;
mod plan;
mod planner;

pub use check::{Checker, Violation};
pub use compose::{Route, compose};
pub use dominance::Dominance;
pub use function::{Block, Effects, Function, FunctionBuilder, Kind, Value, Version};
pub use history::{
    Action, ActionCounts, Correspondence, Equality, History, Node, Origin, Refinement, Twin,
};
pub use liveness::LiveCursor;
pub use mapping::{Access, AliasOracle, Direction, Mapping, Side};
pub use menu::Summary;
pub use plan::{Blocker, Item, Operand, Operation, Plan, Step, Strategy};
pub use planner::{Frames, Planner};

/// Chains of operands are as long as the input makes them, so recursion on them grows the stack.
fn with_stack<R>(recurse: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(128 << 10, 4 << 20, recurse)
}
