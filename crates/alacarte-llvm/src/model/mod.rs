//! What a [`Versions`] holds.
//!
//! Every version is a private copy that never changes, so its mappings stay true whatever the host
//! does to its own modules. OSR points and guards are only noted, as *checks*.

mod check;
mod exit;
mod flag;
mod instant_frame;
mod open_point;
mod origins;
mod plan;
mod resumption;
mod retired;
mod scope;
mod versions;

pub(crate) use check::{Call, Callback, Cause, Check, Guard, RARELY, Target, Test, Way};
pub use exit::Exit;
pub(crate) use exit::{Description, fingerprint};
pub use flag::Flag;
pub(crate) use flag::Shared;
pub use instant_frame::InstantFrame;
pub use open_point::OpenPoint;
pub(crate) use origins::{Origin, Origins};
pub use plan::Plan;
pub use resumption::Resumption;
pub(crate) use retired::Resource;
pub use retired::Retired;
pub(crate) use scope::Scope;
pub use versions::Versions;
pub(crate) use versions::{Erased, Lineage, VersionData, new_owners};
