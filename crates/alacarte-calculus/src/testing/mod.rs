//! Testing a rule: random programs, the check for bisimilarity, and shrinking.

pub(crate) mod bisimulation;
mod falsify;
pub(crate) mod generate;
mod shrink;
mod structured;

pub use falsify::{Counterexample, RuleTest};
