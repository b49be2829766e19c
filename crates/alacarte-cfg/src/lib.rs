//! A control-flow graph with its dominators and its loops.
//!
//! This is an internal part of alacarte with no stable interface.

#![forbid(unsafe_code)]

mod block;
mod dominance;
mod graph;
mod loops;

pub use block::{Block, Blocks};
pub use dominance::Dominance;
pub use graph::Cfg;
pub use loops::{Loop, Loops};
