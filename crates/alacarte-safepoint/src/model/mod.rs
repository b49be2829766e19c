//! What all stages share.

mod accesses;
mod audience;
mod error;
mod level;
mod registry;
mod site;

pub(crate) use accesses::{Access, Touch, accesses, granules};
pub use audience::Audience;
pub(crate) use audience::TailCycles;
pub use error::Error;
pub use level::{Level, UnknownLevel};
pub(crate) use registry::{
    Registry, TENDED, TRACED, base_of, derived_name, hoist_slots, is_raising,
};
pub use site::{Base, Cause, Input, Refusal, Site};
