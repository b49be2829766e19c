//! Makes the markers yield in arms that LLVM could do without.

use alacarte_ir::{Block, DebugLoc, Opcode, Value};

use crate::analysis::arms::Arms;
use crate::analysis::marker::{Marker, make_yield, yields};
use crate::analysis::scopes::is_visible;

/// Returns whether the function changed.
pub fn soften(function: Value) -> bool {
    let mut has_changed = false;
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
        if changing.is_empty() || !arms.joins().all(|(join, before)| restates(join, before)) {
            continue;
        }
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

/// Whether nothing can be seen at `join` that would be stale without the markers of the arms `before` it.
fn restates(join: Block, before: &[Block]) -> bool {
    let assigned = |call: Value| Some((Marker::of(call)?.variable()?, call.location()?));
    let top = join.first_insertion_point();
    let opening =
        std::iter::successors(Some(top), |each| each.next_instruction()).take_while(|&each| {
            !each.is_real_call() && !matches!(Marker::of(each), Some(Marker::Stop(_)))
        });
    let key = |(variable, location): (_, DebugLoc)| (variable, location.inlined_at());
    let restated: Vec<_> = opening.filter_map(assigned).map(key).collect();
    markers(before)
        .filter_map(assigned)
        .all(|(variable, location)| {
            restated.contains(&key((variable, location))) || !is_visible(variable, location, top)
        })
}
