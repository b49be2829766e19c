//! Frame states, and the reasons for which a point has none.

mod blocker;
mod chain;
mod frame_state;

pub use blocker::Blocker;
pub use chain::{Chain, Link, Object, Source};
pub use frame_state::{Frame, FrameState, Item, Operand, Operation, Step};
