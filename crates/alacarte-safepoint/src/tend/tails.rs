//! A frame that has nothing left to do need not leave, and a marker there would spoil a tail call.
//! If the function is inlined, its caller's next marker takes over. A debugger wants to see each frame,
//! so there only a call that may be part of a cycle stays a tail call.

use alacarte_ir::{self as ir, Opcode};
use rustc_hash::FxHashMap;

use crate::model::{Audience, Cause, Registry, base_of};

/// How many instructions may lie between a call and its return.
const FURTHEST: usize = 40;

pub(super) fn drop_markers(registry: &Registry, function: ir::Value) -> bool {
    let (mut has_changed, base) = (false, base_of(function));
    for marker in function
        .instructions()
        .filter(|&each| registry.is_marker(each))
    {
        if !matches!(
            registry.peek(marker, base),
            Some((Cause::Return | Cause::Unwind, _))
        ) {
            continue;
        }
        let earlier = std::iter::successors(marker.previous_instruction(), |each| {
            each.previous_instruction()
        });
        let mut calls = earlier
            .take(FURTHEST)
            .filter(|&each| !registry.is_own(each));
        let call = calls.find(|call| call.real_callee().is_some());
        let recurses = call.and_then(ir::Value::callee) == Some(function);
        let may_go = registry.audience == Audience::Host
            || call.is_some_and(|call| registry.tail_cycles.may_come_round(call));
        if may_go && ending(marker, recurses, &|each| registry.is_marker(each)).is_some() {
            marker.erase_instruction();
            has_changed = true;
        }
    }
    has_changed
}

/// Whether its function returns right after `call`, perhaps with an accumulator.
pub(crate) fn is_in_tail(call: ir::Value) -> bool {
    ending(call, true, &|_| false).is_some_and(|last| last.is(Opcode::LLVMRet))
}

/// The `ret` or the `resume` that comes right after `instruction`, with nothing or with what a call
/// gave. If the function `may_compute`, the result can be anything.
fn ending(
    instruction: ir::Value,
    may_compute: bool,
    is_idle: &dyn Fn(ir::Value) -> bool,
) -> Option<ir::Value> {
    let (mut next, mut merged) = (instruction.next_instruction(), FxHashMap::default());
    let mut from = instruction.block();
    for _ in 0..FURTHEST {
        let Some(here) = next else { break };
        next = here.next_instruction();
        let resolve = |value| merged.get(&value).copied().unwrap_or(value);
        match here.opcode() {
            Some(Opcode::LLVMResume) => return Some(here),
            Some(Opcode::LLVMRet) => {
                let is_given = here
                    .operands()
                    .all(|result| resolve(result).callee().is_some());
                return (may_compute || is_given).then_some(here);
            }
            Some(Opcode::LLVMBr) if here.operand_count() == 1 => {
                from = here.block();
                next = here
                    .successors()
                    .next()
                    .and_then(|block| block.instructions().next());
            }
            Some(Opcode::LLVMPHI) => {
                let given = here.incoming().find(|&(block, _)| block == from);
                let given = given.map(|(_, value)| (here, resolve(value)));
                merged.extend(given);
            }
            // An exception is taken apart and put together again.
            Some(Opcode::LLVMExtractValue | Opcode::LLVMInsertValue) => {}
            _ if is_idle(here) || here.calls_intrinsic("lifetime.end") => {}
            _ if may_compute && !here.is_essential() => {}
            _ => break,
        }
    }
    None
}
