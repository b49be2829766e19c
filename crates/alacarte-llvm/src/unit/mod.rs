//! Stock `-O2` code with safepoints.

mod building;
mod outcome;

pub use building::Unit;
pub use outcome::{Cause, Frame, Optimized, Refusal, Safepoint};
