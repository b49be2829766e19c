//! Turns frame states into code. Nothing here decides whether a point is feasible.
//!
//! A transition has two halves. An *exit* in the source hands values over and calls a
//! *continuation*, which takes them and goes on as the target would. Either half can run the
//! compensation code. The first frame stays, so its allocas keep their addresses. Where every point
//! must fire, a *weave* puts all versions in one function instead. Where many points must be able
//! to, a *resumption* is the continuation of them all.
//!
//! This is an internal part of alacarte with no stable interface; embed `alacarte-llvm` instead.

#![forbid(unsafe_code)]

mod area;
mod compensation;
mod continuation;
mod copy;
pub mod exit;
mod handover;
mod layout;
mod locals;
mod marks;
mod peeling;
mod remainder;
mod resumption;
mod tail;
mod weave;

pub use area::{Area, Cargo, Entrance};
pub use compensation::Views;
pub use continuation::{Arrival, Continuation, MissingValues};
pub use handover::{read_selector, write_selector};
pub use layout::{Layout, Passing, Slots, VA_LIST, ingredients};
pub use locals::Locals;
pub use marks::{CONTINUATION, SCRATCH, is_continuation};
pub use remainder::{clamp_restore, unwind_on};
pub use resumption::Resumption;
pub use tail::{can_give_way, owns_memory, take_request};
pub use weave::{Chunk, Probe, Sabotage, Site, Transfer, Weave, frame};
