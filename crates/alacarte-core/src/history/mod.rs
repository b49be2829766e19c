//! What the passes did, and the correspondence between base and opt that follows from it.

mod action;
mod correspondence;
mod fold;

pub use action::{Action, ActionCounts, Node};
pub use correspondence::{Correspondence, Equality, Origin, Refinement, Twin};
pub use fold::History;
