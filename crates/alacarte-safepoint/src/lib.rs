//! Makes stock `-O2` code that a running frame can leave.
//!
//! No mapping covers inlining, unrolling or threading, so LLVM carries the states itself. The
//! folders are the stages:
//!
//! 1. `attach`: each safepoint becomes a *marker*, a call with a `deopt` bundle that lists a state.
//!    A call that may be inlined gets a bundle too, which the inliner joins to those of its callee.
//! 2. `tend`: between LLVM's own passes, markers get out of the optimizer's way where they can.
//! 3. `lower`: each marker that is left becomes a test and a cold exit, which calls a resumption.
//!
//! For a debugger, base is what `-O0` compiles and a state has every variable in scope. `alacarte-deopt`
//! then makes the exits and the base code.
//!
//! This is an internal part of alacarte with no stable interface; embed `alacarte-llvm` instead.

#![forbid(unsafe_code)]

mod attach;
mod describe;
mod lower;
mod model;
mod tend;
mod unit;

pub use attach::{Check, Entry, Function, Inlining, polls};
pub use describe::{Frame, State};
pub use lower::{Callback, Homecoming, Lowering, Optimized, Poll, Safepoint};
pub use model::{Audience, Base, Cause, Error, Input, Level, Refusal, Site, UnknownLevel};
pub use unit::Unit;
