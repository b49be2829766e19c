//! On-stack replacement for LLVM-based runtimes, with generated compensation code.

#[doc(hidden)]
pub mod ir;

mod edge;
mod embed;
mod emit;
mod listing;
mod load;
mod observe;
mod passes;
mod prepare;
mod tree;
mod view;

pub use alacarte_core::{Direction, Side, Strategy};
pub use embed::{
    Assumption, Condition, Continuation, Error, Flag, Input, Local, Module, OpenPoint, Plan, Point,
    Value, Version, Versions, finish,
};
pub use passes::{Passes, UnknownPass};

/// What the other crates of alacarte build on. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::edge::{Edge, Optimizer, Timing};
    pub use crate::embed::tree_of;
    pub use crate::emit::*;
    pub use crate::listing::{Listing, Listings, name_values};
    pub use crate::load::{
        Flavor, FrontEnd, LoadError, decode_text, exit_on_crash, find_clang, load, read_file,
    };
    pub use crate::prepare::{number_labels, prepare};
    pub use crate::tree::Tree;
    pub use crate::view::View;
}
