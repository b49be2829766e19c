//! The C interface of alacarte. Each function converts its arguments and calls the method of
//! `alacarte-llvm` that it is named after.
//!
//! The rules for errors, ownership and threads open `include/alacarte.h`, and are the safety
//! contract of every function here. Rust programs use `alacarte-llvm` itself.

#![warn(missing_docs)]
#![allow(clippy::missing_safety_doc)]

mod boundary;
mod code;
mod exits;
mod flags;
mod instant;
mod optimized;
mod plans;
mod points;
mod removal;
mod requests;
mod unit;
mod versions;
