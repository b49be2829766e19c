//! Proves a plan right, by running it on symbols instead of numbers.
//!
//! The checker establishes that:
//! - the landing point is in step with the point, so that no effect is skipped or repeated;
//! - the activation can leave its stack frame there;
//! - each input is defined at the point, and is live or in the keep set;
//! - each step is safe to run, and has the operands that its instruction had;
//! - each live value of the target is bound to an equal value, or to anything if nothing
//!   observable depends on it;
//! - after the plan's stores, memory is what the target expects wherever it may yet look.
//!
//! It takes the [`Correspondence`](crate::Correspondence), dominance and the
//! [`AliasOracle`](crate::AliasOracle) as given. Everything else, liveness included, it derives
//! afresh and with no code of the planner's, so that a mistake would have to be made twice.

mod alignment;
mod axioms;
mod contents;
mod definedness;
mod places;
mod replay;
mod usage;
mod violation;

pub use violation::Violation;

use rustc_hash::FxHashMap;

use crate::function::{Function, Kind, Value};
use crate::mapping::{BySide, Direction, Mapping, Side};
use crate::plan::{Item, Plan};

/// Checks the plans of one direction of one mapping, whatever strategy made them.
pub struct Checker<'a> {
    functions: BySide<&'a Function>,
    from: Side,
    usage: BySide<usage::Usage>,
    memory: contents::Contents<'a>,
    definedness: definedness::Definedness,
    /// For the points of the source: a call that returns twice and may have run.
    after_returns_twice: FxHashMap<Value, Value>,
    /// For the points of the target: a frame-bound instruction that may yet run.
    before_frame_bound: FxHashMap<Value, Value>,
}

/// A value of one of the two versions. It stands for the result of its latest execution.
type Symbol = (Side, Value);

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

    /// Gives the first violation that it finds. `plan` must cross this one edge.
    pub fn check(&mut self, plan: &Plan) -> Result<(), Violation> {
        for (side, item) in [(self.from, plan.point), (self.from.other(), plan.landing)] {
            let function = self.functions[side];
            if self.symbol(item)?.0 != side
                || !function.is_point(item.value)
                || function.kind(item.value) == Kind::Pad
            {
                return Err(Violation::NotAPoint(item));
            }
            if let Some(reason) = function.unsupported() {
                return Err(Violation::Unsupported(reason));
            }
        }
        if let Some(&call) = self.after_returns_twice.get(&plan.point.value) {
            return Err(Violation::TiedToFrame(self.item((self.from, call))));
        }
        if let Some(&bound) = self.before_frame_bound.get(&plan.landing.value) {
            return Err(Violation::TiedToFrame(
                self.item((self.from.other(), bound)),
            ));
        }
        let alignment = &self.memory.places.alignment;
        let meeting = alignment.meet(self.from, plan.point, plan.landing)?;
        replay::replay(self, plan, &meeting)
    }

    fn symbol(&self, item: Item) -> Result<Symbol, Violation> {
        let has_item = |&side: &Side| {
            let function = self.functions[side];
            function.version() == item.version
                && (item.value.as_u32() as usize) < function.values().len()
        };
        let side = Side::BOTH.into_iter().find(has_item);
        Ok((side.ok_or(Violation::Foreign(item))?, item.value))
    }

    fn item(&self, (side, value): Symbol) -> Item {
        item(self.functions[side], value)
    }
}

fn item(function: &Function, value: Value) -> Item {
    Item {
        version: function.version(),
        value,
    }
}
