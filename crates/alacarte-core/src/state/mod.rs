//! Frame states, and the reasons for which a point has none.

mod blocker;
mod frame_state;

pub use blocker::Blocker;
pub use frame_state::{Frame, FrameState, Item, Operand, Operation, Step};
