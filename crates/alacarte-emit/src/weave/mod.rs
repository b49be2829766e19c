//! All versions of a function in one body, in which any point can fire any number of times.
//!
//! One continuation for each point would be quadratic. Here each version is copied once, with its
//! values in its own area of one frame. A transition wipes the target's area, runs the compiled
//! plan, which fills it from the source's area, and jumps to the landing point. So only what the
//! plan names crosses over, and the stack never grows.

mod body;
pub mod frame;
mod sites;
mod transfer;

pub use body::Probe;
pub use sites::{Sabotage, Site, Weave};
pub use transfer::{Chunk, Transfer};
