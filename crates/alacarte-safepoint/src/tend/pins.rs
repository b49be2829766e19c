//! Keeps a place of its own for each stack slot that base could write to.
//!
//! LLVM replaces a slot that is only ever copied to by the source of the copy, in bundles too. A pin is
//! a call that seems to write the slot.

use alacarte_ir::slots::{Access, Touch, accesses, only_copy};
use alacarte_ir::{self as ir, Builder};
use rustc_hash::FxHashSet;

use crate::model::{Registry, hoist_slots};

pub(super) fn pin_all(registry: &Registry, function: ir::Value) {
    let (builder, first) = (Builder::new(registry.module), hoist_slots(function));
    let slots = function
        .entry_block()
        .instructions()
        .take_while(|&each| each != first);
    let copies = function
        .arguments()
        .zip(0..)
        .filter(|&(_, index)| function.parameter_has_attribute(index, "byval"));
    let pinned: Vec<_> = slots
        .filter(|&slot| !is_table(slot))
        .chain(copies.map(|(argument, _)| argument))
        .collect();
    for slot in pinned
        .into_iter()
        .filter(|slot| slot.ty() == builder.types.pointer())
    {
        builder.before(first).call_function(registry.pin, &[slot]);
    }
}

/// Inlining leaves a pin where the call was, which may be in a loop.
pub(super) fn keep_pin(registry: &Registry, slot: ir::Value, pins: &[Access]) -> bool {
    let is_astray = pins.iter().any(|pin| pin.user.block() != slot.block());
    if is_astray {
        pins.iter().for_each(|pin| pin.user.erase_instruction());
        let first = hoist_slots(slot.block().function());
        (Builder::new(registry.module).before(first)).call_function(registry.pin, &[slot]);
    }
    is_astray
}

/// Whether `slot` is a copy of a constant, which no frame that resumes with it will make again.
fn is_table(slot: ir::Value) -> bool {
    let all = accesses(slot);
    let states = all.iter().filter(|each| each.touch == Touch::State);
    only_copy(&all).is_some_and(|copy| !may_follow(copy, &states.map(|each| each.user).collect()))
}

/// Whether `instruction` may run after one of `others`.
fn may_follow(instruction: ir::Value, others: &FxHashSet<ir::Value>) -> bool {
    let home = instruction.block();
    let mut work: Vec<_> = others.iter().map(|each| each.block()).collect();
    let mut seen = FxHashSet::default();
    while let Some(block) = work.pop() {
        let successors = block
            .terminator()
            .into_iter()
            .flat_map(ir::Value::successors);
        work.extend(successors.filter(|&next| seen.insert(next)));
    }
    let mut earlier = home.instructions().take_while(|&each| each != instruction);
    seen.contains(&home) || earlier.any(|each| others.contains(&each))
}
