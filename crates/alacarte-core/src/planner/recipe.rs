//! The ways in which `reconstruct` can obtain a value.

use crate::ssa::Value;
use crate::state::{Blocker, Item, Operand};

#[derive(Clone, Copy, Default)]
pub(super) struct Memo {
    pub stamp: u32,
    /// Without and with values that are dead in the source.
    pub recipes: [Option<Result<Recipe, Blocker>>; 2],
    pub emitted: Option<Operand>,
}

#[derive(Clone, Copy)]
pub(super) enum Recipe {
    /// A value or constant of the source.
    Take(Value),
    /// Another value of the target.
    Same(Value),
    /// The value's own instruction.
    Redo,
    /// A load from this address of base, like this access.
    Fetch(Value, Item),
}
