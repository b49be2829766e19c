//! What all stages share.

mod accesses;
mod error;
mod level;
mod registry;
mod site;

pub(crate) use accesses::{Access, Touch, accesses, granules};
pub use error::Error;
pub use level::{Level, UnknownLevel};
pub(crate) use registry::{Registry, TENDED, base_of, derived_name, hoist_slots, is_raising};
pub use site::{Base, Cause, Input, Refusal, Site};
