//! The API over the back end of our own.

mod code;
mod loaded;
mod probes;

pub use code::{InstantCode, Symbol};
pub use loaded::LoadedCode;
pub use probes::Probes;
