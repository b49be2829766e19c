//! The analyses that the checks of all plans share.

use rustc_hash::FxHashMap;

use super::symbol::{Symbol, item};
use super::{Violation, alignment, axioms, contents, definedness, places, usage};
use crate::mapping::{BySide, Direction, Mapping, Side};
use crate::ssa::{Function, Value};
use crate::state::Item;

/// Checks the plans of one direction of one mapping, whatever strategy made them.
pub struct Checker<'a> {
    pub(super) functions: BySide<&'a Function>,
    pub(super) from: Side,
    pub(super) usage: BySide<usage::Usage>,
    pub(super) memory: contents::Contents<'a>,
    pub(super) definedness: definedness::Definedness,
    /// For the points of the source: a call that returns twice and may have run.
    pub(super) after_returns_twice: FxHashMap<Value, Value>,
    /// For the points of the target: a frame-bound instruction that may yet run.
    pub(super) before_frame_bound: FxHashMap<Value, Value>,
}

impl<'a> Checker<'a> {
    /// Analyzes both versions once, for all the plans to come.
    pub fn new(mapping: &'a Mapping, direction: Direction) -> Self {
        let functions = BySide(Side::BOTH.map(|side| mapping.function(side)));
        let (source, target) = (functions[direction.source()], functions[direction.target()]);
        let correspondence = mapping.correspondence();
        let places = places::Places::new(
            functions,
            alignment::Alignment::new(functions, correspondence),
            axioms::Axioms::new(functions, correspondence),
            mapping.oracle(),
        );
        Self {
            functions,
            from: direction.source(),
            usage: BySide(functions.0.map(usage::Usage::new)),
            memory: contents::Contents::new(places, correspondence),
            definedness: definedness::Definedness::new(functions, correspondence),
            after_returns_twice: usage::points_after(source, |effects| effects.returns_twice),
            before_frame_bound: usage::points_before(target, |effects| effects.frame_bound),
        }
    }

    pub(super) fn symbol(&self, item: Item) -> Result<Symbol, Violation> {
        let has_item = |&side: &Side| {
            let function = self.functions[side];
            function.version() == item.version
                && (item.value.as_u32() as usize) < function.values().len()
        };
        let side = Side::BOTH.into_iter().find(has_item);
        Ok((side.ok_or(Violation::Foreign(item))?, item.value))
    }

    pub(super) fn item(&self, (side, value): Symbol) -> Item {
        item(self.functions[side], value)
    }
}
