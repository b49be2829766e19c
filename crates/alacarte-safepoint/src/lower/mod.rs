//! Makes tests, exits and base code of the markers, after the last pass.

mod base_code;
mod exits;
mod homecoming;
mod optimized;
mod polls;
mod sharing;

pub(crate) use base_code::Callable;
pub use exits::{Callback, Lowering, Safepoint};
pub use homecoming::Homecoming;
pub use optimized::Optimized;
pub use polls::Poll;
