//! Puts markers and bundles into base, before the optimizer runs.

mod anchors;
mod contents;
mod entries;
mod function;
mod inlining;
mod marking;
mod places;
mod sites;
mod variables;

pub(crate) use anchors::Anchors;
pub use entries::Entry;
pub use function::{Check, Function, Inlining};
pub(crate) use marking::{Marking, block_calls};
pub use places::polls;
pub(crate) use variables::promote_variables;
