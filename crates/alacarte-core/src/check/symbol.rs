//! What the checker computes with.

use crate::mapping::Side;
use crate::ssa::{Function, Value};
use crate::state::Item;

/// A value of one of the two versions. It stands for the result of its latest execution.
pub(super) type Symbol = (Side, Value);

pub(super) fn item(function: &Function, value: Value) -> Item {
    Item {
        version: function.version(),
        value,
    }
}
