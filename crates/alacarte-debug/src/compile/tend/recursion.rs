//! Takes the markers out from between a recursive call and the return, so that LLVM can make a loop of it.

use alacarte_ir::{Opcode, Value};

use crate::analysis::marker::make_yield;

/// Returns whether the function changed.
pub fn release(function: Value) -> bool {
    let calls = function
        .users()
        .filter(|user| user.is(Opcode::LLVMCall) && user.owner() == Some(function));
    let mut has_changed = false;
    for call in calls.collect::<Vec<_>>() {
        let rest =
            |first: Option<Value>| std::iter::successors(first, |each| each.next_instruction());
        let own: Vec<_> = rest(call.next_instruction()).collect();
        let jump = own
            .last()
            .filter(|last| last.is(Opcode::LLVMBr) && last.operand_count() == 1);
        let next = jump.and_then(|jump| jump.successors().next());
        let shared: Vec<_> = rest(next.map(|block| block.first_insertion_point())).collect();
        let mut effects = own
            .iter()
            .chain(&shared)
            .filter(|&each| Some(each) != jump && !is_passable(*each));
        let mut users = call.users().filter(|user| !user.is_marker());
        if effects
            .next()
            .is_some_and(|first| first.is(Opcode::LLVMRet))
            && users.all(accumulates)
        {
            let markers = |all: Vec<Value>| all.into_iter().filter(|each| each.is_marker());
            has_changed |= own.iter().chain(&shared).any(|each| each.is_marker());
            markers(own).for_each(Value::erase_instruction);
            markers(shared).for_each(make_yield);
        }
    }
    has_changed
}

fn is_passable(instruction: Value) -> bool {
    instruction.is_marker()
        || instruction.is_speculable()
        || instruction.calls_intrinsic("lifetime.end")
}

fn accumulates(user: Value) -> bool {
    use Opcode::*;
    matches!(
        user.opcode(),
        Some(LLVMRet | LLVMPHI | LLVMAdd | LLVMMul | LLVMAnd | LLVMOr | LLVMXor)
    )
}
