//! Makes the markers yield in arms that LLVM could do without.

use std::cell::LazyCell;

use alacarte_ir::{Block, DebugLoc, Opcode, Value};

use crate::analysis::arms::Arms;
use crate::analysis::marker::{Marker, make_yield, mark_lost, yields};
use crate::analysis::means::running_once;
use crate::analysis::scopes::is_visible;

/// What to do about arms that assign a variable which is not marked again where they join.
#[derive(Clone, Copy, PartialEq)]
pub enum Insistence {
    Refrains,
    Loses,
}

/// Returns whether the function changed.
pub fn soften(function: Value, insistence: Insistence) -> bool {
    let (mut has_changed, once) = (false, LazyCell::new(|| running_once(function)));
    for arms in Arms::find(function, is_light) {
        let is_constant = |each: Value| each.is_marker() || each.is(Opcode::LLVMBr);
        let is_table = arms.is_table
            && arms
                .blocks
                .iter()
                .all(|block| block.instructions().all(is_constant));
        let changing: Vec<_> = markers(&arms.blocks)
            .filter(|&call| is_table || !yields(call))
            .collect();
        if changing.is_empty() || once.contains(&arms.blocks[0]) {
            continue;
        }
        let stale: Vec<_> = arms
            .joins()
            .flat_map(|(join, before)| unrestated(join, before))
            .collect();
        if !stale.is_empty() && insistence == Insistence::Refrains {
            continue;
        }
        stale
            .into_iter()
            .for_each(|(call, join)| mark_lost(call, join.first_insertion_point()));
        changing.into_iter().for_each(if is_table {
            Value::erase_instruction
        } else {
            make_yield
        });
        has_changed = true;
    }
    has_changed
}

fn is_light(block: Block) -> bool {
    const MOST_INSTRUCTIONS: usize = 8;
    let is_work = |each: &Value| {
        !each.is_marker() && !each.is(Opcode::LLVMPHI) && each.next_instruction().is_some()
    };
    let mut work = block.instructions().filter(is_work);
    work.by_ref()
        .take(MOST_INSTRUCTIONS)
        .all(Value::is_speculable)
        && work.next().is_none()
}

fn markers(blocks: &[Block]) -> impl Iterator<Item = Value> {
    (blocks.iter().flat_map(|block| block.instructions())).filter(|each| each.is_marker())
}

/// The assignments in the arms `before` a join without which something stale could be seen there.
fn unrestated(join: Block, before: &[Block]) -> Vec<(Value, Block)> {
    let assigned = |call: Value| Some((Marker::of(call)?.variable()?, call.location()?));
    let top = join.first_insertion_point();
    let opening =
        std::iter::successors(Some(top), |each| each.next_instruction()).take_while(|&each| {
            !each.is_real_call() && !matches!(Marker::of(each), Some(Marker::Stop(_)))
        });
    let key = |(variable, location): (_, DebugLoc)| (variable, location.inlined_at());
    let restated: Vec<_> = opening.filter_map(assigned).map(key).collect();
    let is_missed = |(variable, location)| {
        !restated.contains(&key((variable, location))) && is_visible(variable, location, top)
    };
    let missed = markers(before).filter(|&call| assigned(call).is_some_and(is_missed));
    missed.map(|call| (call, join)).collect()
}
