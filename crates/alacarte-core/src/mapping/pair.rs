//! What the analyses of memory start from.

use std::rc::Rc;

use super::equalities::Equalities;
use super::lockstep::Lockstep;
use super::oracle::AliasOracle;
use super::side::{BySide, Side};
use crate::ssa::{Function, Value};
use crate::state::Item;

/// The two versions, related in everything but memory.
pub(crate) struct Pair {
    pub functions: BySide<Rc<Function>>,
    pub oracle: Box<dyn AliasOracle>,
    pub equalities: Equalities,
    pub lockstep: Lockstep,
}

impl Pair {
    pub fn item(&self, side: Side, value: Value) -> Item {
        Item {
            version: self.functions[side].version(),
            value,
        }
    }
}
