//! Takes the markers out from between a tail call and the return, since programs may count on such
//! calls to run in constant stack.

use alacarte_ir::{Builder, Opcode, Value};

pub fn restore(function: Value) {
    let mut changed = false;
    for block in function.blocks() {
        let mut instructions =
            std::iter::successors(block.terminator(), |i| i.previous_instruction()).skip(1);
        if let Some(call) = instructions.find(|instruction| instruction.is_essential())
            && call.is_real_call()
            && call.is_tail_call()
            && let Some(result) = returned_after(call)
        {
            let rest: Vec<_> =
                std::iter::successors(call.next_instruction(), |i| i.next_instruction()).collect();
            rest.iter()
                .filter(|instruction| instruction.is_marker())
                .for_each(|marker| marker.erase_instruction());
            if let Some(branch) = block.terminator().filter(|last| last.is(Opcode::LLVMBr)) {
                let builder = Builder::new(function.module());
                builder.before(branch);
                match result {
                    Some(result) => builder.ret(result),
                    None => builder.ret_void(),
                }
                branch
                    .successors()
                    .for_each(|successor| successor.remove_predecessor(block));
                branch.erase_instruction();
                changed = true;
            }
        }
    }
    if changed {
        function.remove_unreachable_blocks();
    }
}

/// If nothing but markers runs between `call` and the return of its result, that result, which is
/// `None` in a function that returns nothing.
fn returned_after(call: Value) -> Option<Option<Value>> {
    const MOST_BRANCHES: usize = 8;
    let mut results = vec![call];
    let mut next = call.next_instruction()?;
    for _ in 0..MOST_BRANCHES {
        let last = std::iter::successors(Some(next), |i| i.next_instruction())
            .find(|&i| i.is_essential() && !i.calls_intrinsic("lifetime.end"))?;
        match (
            last.opcode(),
            last.operands().collect::<Vec<_>>().as_slice(),
        ) {
            (Some(Opcode::LLVMRet), []) => return Some(None),
            (Some(Opcode::LLVMRet), [result]) => {
                return results.contains(result).then_some(Some(call));
            }
            (Some(Opcode::LLVMBr), [_]) => {
                let successor = last.successors().next()?;
                for phi in successor
                    .instructions()
                    .take_while(|i| i.is(Opcode::LLVMPHI))
                {
                    if phi
                        .incoming()
                        .any(|(from, value)| from == last.block() && results.contains(&value))
                    {
                        results.push(phi);
                    }
                }
                next = successor.first_insertion_point();
            }
            _ => return None,
        }
    }
    None
}
