//! Multi-version programs: versions joined by OSR mappings, and their nondeterministic runs.

mod explore;
mod graph;
mod run;

pub use explore::Exploration;
pub use graph::{MultiVersion, VersionError};
pub use run::{Oracle, Run, Transition};
