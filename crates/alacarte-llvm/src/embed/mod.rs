//! The public interface.
//!
//! Every version is a private copy that never changes, so its mappings stay true whatever the host
//! does to its own modules. OSR points and guards are only noted. Emitting puts them into a *draft*,
//! a further copy, and moves the result to a module of the host.

#![warn(missing_docs)]

mod assume;
mod base;
mod condition;
mod draft;
mod emission;
mod error;
mod finish;
mod handles;
#[cfg(feature = "inkwell")]
mod inkwell;
mod manual;
mod names;
mod output;
mod path;
mod plan;
mod points;
mod runtime;
mod versions;

pub use assume::Assumption;
pub use condition::Condition;
pub use error::Error;
pub use finish::finish;
pub use handles::{Module, Value};
pub use manual::Input;
pub use names::{Local, Point, Version};
pub use output::Continuation;
pub use plan::Plan;
pub use runtime::{Flag, OpenPoint};
pub use versions::{Versions, tree_of};
