//! Rewrite rules with CTL side conditions, and the engine that interprets them.

mod parse;
mod pass;
mod rule;

pub use pass::PassError;
pub(crate) use pass::run_pass;
pub(crate) use rule::Rewrite;
pub use rule::Rule;
