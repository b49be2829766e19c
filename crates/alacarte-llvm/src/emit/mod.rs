//! Turns plans into code. Nothing here decides whether a point is feasible.
//!
//! A transition has two halves. An *exit* in the source writes the plan's inputs to a *state*
//! buffer in its own frame and calls a *continuation*, which reads them, runs the compensation code
//! and goes on as the target would. The first frame stays, so its allocas keep their addresses.
//! Where every point must fire, a *weave* puts all versions in one function instead.

mod compensation;
mod continuation;
mod copy;
mod exit;
mod locals;
mod state;
mod tail;
mod unfold;
mod weave;

pub use continuation::{Continuation, MissingValue};
pub use exit::{Exit, drop_poison_flags, forget_lifetime};
pub use locals::Locals;
pub use state::{Passing, State};
pub use weave::{Chunk, Probe, Site, Tamper, Transfer, Weave, frame};

/// Marks an `alloca` that holds nothing across a transition.
const SCRATCH: &str = "alacarte.scratch";
/// Marks the call that an exit makes.
const EXIT: &str = "alacarte.exit";
/// The function attribute of a continuation.
const CONTINUATION: &str = "alacarte-continuation";

/// Whether `function` was emitted for exits to call, and may reuse their frames.
pub fn is_continuation(function: crate::ir::Value) -> bool {
    function.property(CONTINUATION).is_some()
}
