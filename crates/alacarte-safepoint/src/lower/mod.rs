//! Makes tests, exits and base code of the markers, after the last pass.

mod base_code;
mod exits;
mod optimized;
mod sharing;

pub(crate) use base_code::Callable;
pub use exits::{Callback, Lowering, Poll, Safepoint};
pub use optimized::Optimized;
