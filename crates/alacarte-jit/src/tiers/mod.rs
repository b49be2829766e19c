//! The tiered JIT.
//!
//! Base code counts its blocks, and at each loop header looks whether a continuation is ready. It
//! never calls the runtime. A background thread reads the counters, picks what to flatten or optimize, and
//! publishes the result in a stub or at a loop header. Optimized code that finds an assumption
//! false goes down to a continuation of base.
//!
//! In eager mode there is no such thread. The program asks for the same code, and waits for it.

mod answers;
mod base;
mod constants;
mod counters;
mod down;
mod extract;
mod flat;
mod flatten;
mod guards;
mod optimize;
mod policy;
mod profile;
mod pruning;
mod retarget;
mod scheduler;
mod scopes;
mod speculate;
mod state;
mod unit;
mod watch;
mod weights;

pub use base::compile_plain;
pub(crate) use scheduler::start as start_scheduler;
pub use state::Tiers;
