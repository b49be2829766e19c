//! `reconstruct` within one version: a state need not keep what can be computed from the rest.
//!
//! ```llvm
//! %end = getelementptr i8, ptr %start, i64 %size   ; while %start and %size are live, %end is redone
//! ```
//!
//! An operand dominates its user and the user dominates the point, so the operand still has the
//! value that the user saw.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::ssa::{Function, Kind, Value};
use crate::state::{FrameState, Item, Operand, Operation, Step};

/// How many dead values may lie between one that is redone and those that are at hand.
const DEEPEST: u32 = 3;

/// Binds each of `values` in a state that has none yet, and keeps as few as it can.
pub(super) fn bind(function: &Function, state: &mut FrameState, mut values: Vec<Value>) {
    let rank = |value: Value| function.dominance().rank(function.block(value));
    values.sort_unstable_by_key(|&value| {
        (function.is_instruction(value).then(|| rank(value)), value)
    });
    let mut known = FxHashMap::default();
    for value in values {
        let is_redone = can_redo(function, &known, value, DEEPEST);
        let operand = match is_redone {
            true => redo(function, state, &mut known, value),
            false => Operand::Source(value),
        };
        known.insert(value, operand);
        state.frame.bindings.push((value, operand));
    }
}

fn can_redo(
    function: &Function,
    known: &FxHashMap<Value, Operand>,
    value: Value,
    depth: u32,
) -> bool {
    let is_at_hand = |operand: &Value| {
        function.is_constant(*operand)
            || known.contains_key(operand)
            || depth > 0 && can_redo(function, known, *operand, depth - 1)
    };
    function.kind(value) == Kind::Pure && function.operands(value).iter().all(is_at_hand)
}

fn redo(
    function: &Function,
    state: &mut FrameState,
    known: &mut FxHashMap<Value, Operand>,
    value: Value,
) -> Operand {
    let item = Item {
        value,
        ..state.point
    };
    if function.is_constant(value) {
        return Operand::Constant(item);
    }
    if let Some(&operand) = known.get(&value) {
        return operand;
    }
    let operands = function.operands(value).iter();
    let operands: SmallVec<_> = operands
        .map(|&each| redo(function, state, known, each))
        .collect();
    let result = Operand::Step(state.steps.len() as u32);
    state.steps.push(Step {
        operation: Operation::Run(item),
        operands,
    });
    known.insert(value, result);
    result
}
