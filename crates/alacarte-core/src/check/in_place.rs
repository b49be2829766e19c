//! Proves the state of a frame that resumes the very code that it left, as at a safepoint.

use rustc_hash::FxHashSet;

use super::Violation;
use crate::ssa::{Block, Function, Kind, Value};
use crate::state::{FrameState, Item, Operand, Operation};

/// With `waits`, the frame resumes after the call at its point. The values that `is_elsewhere`
/// accepts reach it in another way.
pub fn check_in_place(
    function: &Function,
    state: &FrameState,
    waits: bool,
    is_elsewhere: &dyn Fn(Value) -> bool,
) -> Result<(), Violation> {
    let (point, landing) = (state.point, state.frame.landing);
    if point != landing {
        return Err(Violation::OutOfStep { point, landing });
    }
    let item = |value| Item { value, ..point };
    let meaning = |operand: Operand, steps: usize| match operand {
        Operand::Source(value) => function.is_available(value, point.value).then_some(value),
        Operand::Constant(constant) => function
            .is_constant(constant.value)
            .then_some(constant.value),
        Operand::Step(step) => match state.steps[..steps].get(step as usize)?.operation {
            Operation::Run(like) => Some(like.value),
            Operation::LoadLike(_) => None,
        },
        Operand::Arbitrary => None,
    };
    for (step, each) in state.steps.iter().enumerate() {
        let (Operation::Run(instruction) | Operation::LoadLike(instruction)) = each.operation;
        if function.kind(instruction.value) != Kind::Pure
            || !function.is_available(instruction.value, point.value)
        {
            return Err(Violation::UnsafeStep { step, instruction });
        }
        let expected = function.operands(instruction.value);
        if expected.len() != each.operands.len() {
            return Err(Violation::OperandCount {
                step,
                expected: expected.len(),
            });
        }
        let mut pairs = expected.iter().zip(&each.operands);
        if let Some((&expected, &found)) =
            pairs.find(|&(&own, &found)| meaning(found, step) != Some(own))
        {
            return Err(Violation::WrongOperand {
                step,
                expected: item(expected),
                found,
            });
        }
    }
    let mut bound = FxHashSet::default();
    for &(value, found) in &state.frame.bindings {
        if meaning(found, state.steps.len()) != Some(value) {
            return Err(Violation::WrongBinding {
                value: item(value),
                found,
            });
        }
        bound.insert(value);
    }
    let mut needed = read_later(function, point.value, waits).into_iter();
    let missing = needed
        .find(|&value| function.matters(value) && !bound.contains(&value) && !is_elsewhere(value));
    missing.map_or(Ok(()), |value| Err(Violation::Unbound(item(value))))
}

/// The values from before `point` that some path from there reads before it defines them again.
fn read_later(function: &Function, point: Value, waits: bool) -> Vec<Value> {
    let home = function.block(point);
    let is_old = |value: Value| !function.is_constant(value) && function.is_available(value, point);
    // The old values' definitions form a chain of dominators, and to redo one is to redo the later ones.
    let age = |value: Value| match function.is_instruction(value) {
        true => (1 + function.dominance().rank(function.block(value)), value),
        false => (0, value),
    };
    let everything = (u32::MAX, point);
    let mut reached = vec![None; function.blocks().len()];
    let (mut work, mut read): (Vec<(Block, Value, _)>, _) =
        (vec![(home, point, everything)], Vec::new());
    let mut is_first = true;
    while let Some((block, first, mut survivors)) = work.pop() {
        let skipped = (std::mem::take(&mut is_first) && waits).then_some(point);
        for user in function.instructions(block).filter(|&user| user >= first) {
            if function.kind(user) != Kind::Phi && Some(user) != skipped {
                let operands = function.operands(user).iter().copied();
                read.extend(operands.filter(|&value| is_old(value) && age(value) < survivors));
            }
            if is_old(user) {
                survivors = survivors.min(age(user));
            }
        }
        for &next in function.successors(block) {
            let merged = function
                .phis(next)
                .filter_map(|phi| function.incoming_from(phi, block));
            read.extend(merged.filter(|&value| is_old(value) && age(value) < survivors));
            let known = &mut reached[next.as_u32() as usize];
            if *known < Some(survivors) {
                *known = Some(survivors);
                work.extend(
                    function
                        .instructions(next)
                        .next()
                        .map(|first| (next, first, survivors)),
                );
            }
        }
    }
    read
}
