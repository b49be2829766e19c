//! Runs stock LLVM passes on a function, and learns from outside how the versions correspond.
//!
//! This is an internal part of alacarte with no stable interface; embed `alacarte-llvm` instead.

#![forbid(unsafe_code)]

mod edge;
mod listing;
mod managed;
mod observer;
mod passes;
mod prepare;
mod selectors;
mod tree;
mod view;

pub use edge::{Edge, Optimizer, Timing};
pub use listing::{Listing, Listings, NoSuchPoint};
pub use managed::{Derivation, Managed};
pub use passes::{Passes, UnknownPass};
pub use prepare::{name_values, needs_preparing, prepare};
pub use selectors::{Selectors, is_type_id, type_id};
pub use tree::Tree;
pub use view::{View, accessed_type};
