//! Recovers the source variables of optimized code.
//!
//! [`stand_in`] is the compiler behind `alacarte cc`. It marks each line and each assignment before
//! LLVM optimizes, and afterwards turns the markers into line-table statements and debug records,
//! keeping alive only the values that no expression over live ones gives.
//!
//! [`study`] is the paper's case study behind `alacarte recover`.
//!
//! It is an internal part of alacarte with no stable interface.

#![forbid(unsafe_code)]

mod analysis;
mod compile;
mod driver;
pub mod study;

pub use driver::{Language, stand_in};
