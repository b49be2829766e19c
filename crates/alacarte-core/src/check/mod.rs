//! Proves a plan right, by running it on symbols instead of numbers.
//!
//! The checker establishes that:
//! - the landing point is in step with the point, so that no effect is skipped or repeated;
//! - the activation can leave its stack frame there;
//! - each input is defined at the point, and is live or in the keep set;
//! - each step is safe to run, and has the operands that its instruction had;
//! - each live value of the target is bound to an equal value, or to anything if nothing
//!   observable depends on it;
//! - after the plan's stores, memory is what the target expects wherever it may yet look.
//!
//! It takes the [`Correspondence`](crate::Correspondence), dominance and the
//! [`AliasOracle`](crate::AliasOracle) as given. Everything else, liveness included, it derives
//! afresh and with no code of the planner's, so that a mistake would have to be made twice.

mod alignment;
mod axioms;
mod checker;
mod contents;
mod definedness;
mod in_place;
mod places;
mod replay;
mod symbol;
mod usage;
mod violation;

pub use checker::Checker;
pub use in_place::check_in_place;
pub use violation::Violation;
