//! OSR mappings and the algorithms that build them.

mod build;
mod compensation;
mod mapping;
mod passes;
mod values;

pub use compensation::Compensation;
pub use mapping::{Blocked, Mapping};
pub use passes::{Transformed, do_passes, osr_trans};
