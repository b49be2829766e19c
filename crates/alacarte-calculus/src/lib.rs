//! The calculus of *On-Stack Replacement à la Carte* (D'Elia and Demetrescu), executable: a small
//! imperative language, a CTL model checker, rewrite rules as text, and the mappings that move a
//! run between versions of a program.
//!
//! ```
//! use alacarte_calculus::{Program, Rule, do_passes};
//!
//! let program: Program = "in a\n k := 2\n x := a * k\n out x".parse()?;
//! let rules = ["cp", "dce"].map(|name| Rule::builtin(name).unwrap());
//! let optimized = do_passes(&program, &rules)?;
//! assert_eq!(optimized.program.to_string(), "1: in a\n2: skip\n3: x := a * 2\n4: out x\n");
//!
//! // Going back at point 3 needs the variable that the passes removed.
//! assert_eq!(optimized.down.at(3).unwrap().to_string(), "in a\nk := 2\nout a k\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | read, run, trace and compose programs | [`decode`], [`Program`] |
//! | ask where a formula holds | [`Query`] |
//! | read a rule, or look for a counterexample to it | [`Rule`], [`Rule::test`] |
//! | make a new version and its mappings | [`osr_trans`], [`do_passes`], [`Mapping`] |
//! | run or explore a graph of versions | [`MultiVersion`] |
//!
//! The crate does no I/O.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod analysis;
mod compose;
mod ctl;
mod language;
mod osr;
#[cfg(test)]
mod properties;
mod rewrite;
mod syntax;
mod testing;
mod versions;

pub use compose::ComposeError;
pub use ctl::{Answer, Query};
pub use language::{Integer, Limits, Outcome, ParseIntegerError, Program, State, Store, Trace};
pub use osr::{Blocked, Compensation, Mapping, Transformed, do_passes, osr_trans};
pub use rewrite::{PassError, Rule};
pub use syntax::{SyntaxError, decode};
pub use testing::{Counterexample, RuleTest};
pub use versions::{Exploration, MultiVersion, Oracle, Run, Transition, VersionError};
