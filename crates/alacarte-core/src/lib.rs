//! Plans on-stack replacement between two versions of a function in SSA form.
//!
//! This crate knows nothing of LLVM. A front end describes each version as a [`Function`], folds
//! what the optimizer did into a [`History`], and gets a [`Mapping`] that plans any point in
//! either direction. The folders are the stages: `ssa`, `history`, `mapping`, `planner` and `check`,
//! with the [`FrameState`] of `state` between the last two.
//!
//! It is an internal part of alacarte with no stable interface; embed `alacarte-llvm` instead.

#![forbid(unsafe_code)]

mod check;
mod history;
mod mapping;
mod planner;
mod recursion;
mod ssa;
mod state;

pub use check::{Checker, Violation, check_in_place};
pub use history::{
    Action, ActionCounts, Correspondence, Equality, History, Node, Origin, Refinement, Twin,
};
pub use mapping::{Access, AliasOracle, Direction, Mapping, Side};
pub use planner::{Identity, Planner, Route, Strategy, Summary};
pub use ssa::{
    Block, Body, Effects, Function, FunctionBuilder, Kind, LiveCursor, Value, VersionId,
};
pub use state::{
    Blocker, Chain, Frame, FrameState, Item, Link, Object, Operand, Operation, Source, Step,
};
