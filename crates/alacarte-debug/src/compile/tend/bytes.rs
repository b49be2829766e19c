//! Clears the way where a word is put together from its bytes, or taken apart, over several lines.
//! LLVM makes one load or store of that only if nothing comes between the bytes or uses the steps.

use alacarte_ir::{Block, Opcode, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::analysis::address::base;
use crate::analysis::marker::{lose, weaken};

/// Returns whether the function changed.
pub fn release(function: Value) -> bool {
    function
        .blocks()
        .fold(false, |changed, block| changed | release_block(block))
}

fn release_block(block: Block) -> bool {
    // The steps towards each word. A word that is itself such a step is taken out again.
    let mut words: FxHashMap<Value, Vec<Value>> = FxHashMap::default();
    let mut stores: FxHashMap<_, Vec<Value>> = FxHashMap::default();
    for each in block.instructions() {
        match each.opcode() {
            Some(Opcode::LLVMOr | Opcode::LLVMAdd) => {
                let mut steps = |part| {
                    words
                        .remove(&part)
                        .map(|steps| [steps, vec![part]].concat())
                        .or_else(|| loaded(part))
                };
                if let (Some(left), Some(right)) = (steps(each.operand(0)), steps(each.operand(1)))
                {
                    words.insert(each, [left, right].concat());
                }
            }
            Some(Opcode::LLVMShl | Opcode::LLVMZExt) if words.contains_key(&each.operand(0)) => {
                let steps = words.remove(&each.operand(0)).unwrap_or_default();
                words.insert(each, [steps, vec![each.operand(0)]].concat());
            }
            Some(Opcode::LLVMStore) => {
                if let Some(word) = whole_of(each.operand(0)) {
                    stores
                        .entry((word, base(each.operand(1))))
                        .or_default()
                        .push(each);
                }
            }
            _ => {}
        }
    }
    let is_word = |steps: &Vec<Value>| {
        let loads = steps.iter().filter(|each| each.is(Opcode::LLVMLoad));
        let bases: FxHashSet<_> = loads.map(|load| base(load.operand(0))).collect();
        bases.len() == 1
            && steps.iter().any(|each| {
                each.is(Opcode::LLVMShl)
                    && each
                        .operand(1)
                        .as_integer()
                        .is_some_and(|bits| bits % 8 == 0)
            })
    };
    let groups = words
        .into_iter()
        .map(|(word, steps)| [steps, vec![word]].concat())
        .filter(is_word)
        .chain(stores.into_values().filter(|own| own.len() > 1));
    groups.fold(false, |changed, steps| changed | clear(block, &steps))
}

/// The instructions that make `part` of a narrower load.
fn loaded(part: Value) -> Option<Vec<Value>> {
    let is_step = |each: &Value| each.is(Opcode::LLVMShl) || each.is(Opcode::LLVMZExt);
    let steps: Vec<_> =
        std::iter::successors(Some(part), |each| is_step(each).then(|| each.operand(0))).collect();
    (steps.last()?.is(Opcode::LLVMLoad) && steps.iter().any(|each| each.is(Opcode::LLVMZExt)))
        .then_some(steps)
}

/// The word of which `part` is a few bytes.
fn whole_of(part: Value) -> Option<Value> {
    let shifted = part.is(Opcode::LLVMTrunc).then(|| part.operand(0))?;
    let mut steps = std::iter::successors(Some(shifted), |each| {
        each.is(Opcode::LLVMLShr).then(|| each.operand(0))
    });
    steps.find(|each| !each.is(Opcode::LLVMLShr))
}

fn clear(block: Block, steps: &[Value]) -> bool {
    let is_access = |each: &Value| each.is(Opcode::LLVMLoad) || each.is(Opcode::LLVMStore);
    let mut left: FxHashSet<_> = steps
        .iter()
        .copied()
        .filter(|each| is_access(each) && each.block() == block)
        .collect();
    let mut span = Vec::new();
    for each in block.instructions() {
        if left.remove(&each) || !span.is_empty() {
            span.push(each);
        }
        if left.is_empty() {
            break;
        }
    }
    let is_foreign =
        |each: &Value| each.is_real_call() || each.is(Opcode::LLVMStore) && !steps.contains(each);
    if span.iter().any(is_foreign) {
        return false;
    }
    let (Some(&first), Some(after)) = (
        span.first(),
        span.last().and_then(|last| last.next_instruction()),
    ) else {
        return false;
    };
    span.retain(|each| each.is_marker());
    for &call in &span {
        match call.marker_operand() {
            Some(value) if !steps.contains(&value) => call.move_before(after),
            _ => lose(call, first),
        }
    }
    let users: FxHashSet<_> = steps
        .iter()
        .flat_map(|step| step.users())
        .filter(|user| user.is_marker())
        .collect();
    let has_changed = !span.is_empty() || !users.is_empty();
    users.into_iter().for_each(weaken);
    has_changed
}
