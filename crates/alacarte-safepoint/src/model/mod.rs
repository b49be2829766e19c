//! What all stages share.

mod audience;
mod error;
mod granules;
mod level;
mod registry;
mod site;

pub use audience::Audience;
pub(crate) use audience::TailCycles;
pub use error::Error;
pub(crate) use granules::granules;
pub use level::{Level, UnknownLevel};
pub(crate) use registry::{
    Registry, TENDED, TRACED, base_of, derived_name, hoist_slots, is_raising,
};
pub use site::{Base, Cause, Input, Refusal, Site};
