//! Compiles a module into an object file whose live frames a debugger can deoptimize.
//!
//! Each function is there twice: optimized, with safepoints, and as *base*, which is what `-O0` makes
//! of it. Both have ordinary DWARF. All that a debugger's script does to the program is to raise the
//! *flag* of an optimized function: bit 0 sends its calls to base, and any bit its running frames.
//!
//! A frame that leaves is replaced, not called into: base takes over its return address, so no
//! unwinder ever sees the frame that was left.
//!
//! This is an internal part of alacarte with no stable interface.

#![forbid(unsafe_code)]

mod area;
mod base;
mod callers;
mod directory;
mod exits;
mod lifetimes;
mod object;
mod prepare;
mod script;
mod tables;

pub use alacarte_safepoint::Error;
pub use object::compile;
pub use script::Debugger;
