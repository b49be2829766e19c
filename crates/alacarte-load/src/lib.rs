//! Reads C, C++, `.ll` and `.bc` files into one verified module.
//!
//! This is an internal part of alacarte with no stable interface.

mod admit;
mod clang;
mod crash;
mod error;
mod inputs;
mod names;
mod on_demand;

pub use clang::{Flavor, Unit, find_clang};
pub use crash::exit_on_crash;
pub use error::{Fault, LoadError};
pub use inputs::{Inputs, decode_text, load, read_file};
