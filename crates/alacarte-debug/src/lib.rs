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

mod compile;
mod driver;
mod history;
mod line_table;
mod lower;
mod mark;
mod marker;
mod relax;
mod scalar;
pub mod study;
mod timeline;
mod view;

pub use driver::{Language, stand_in};
