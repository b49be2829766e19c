//! The two oracles. [`run_at_random`] makes a transition every few instructions. [`verify`] fires every
//! feasible point that a run reaches, and compares with a native build.
//!
//! Each of its runs is a new process of one executable, so all share the compiled code. A run in base code
//! finds the functions that matter, and these are woven to fire every point. A weave keeps its
//! frame, so it cannot show what goes wrong in another function. The library's exits and the tiered
//! JIT's follow for that, on a sample of the points. With a stock pipeline there are no weaves: each
//! safepoint of the optimized program takes its own exit.
//!
//! This is an internal part of alacarte with no stable interface.

mod exits;
mod optimized;
mod random;
mod report;
mod rounds;
mod runs;
mod sabotage;
mod safepoints;
mod stages;
mod subject;
mod weaves;
mod woven;

pub use random::run_at_random;
pub use report::{Coverage, Culprit, Difference, Place, Progress, Verdict, Verification};
pub use sabotage::Sabotage;
pub use stages::verify;
