//! The counters of loops, which are the variables that users look at most.

use alacarte_core::Value;
use alacarte_ir::{self as ir, Opcode};

use crate::analysis::marker::Marker;
use crate::analysis::view::View;

/// Keeps each counter that the optimizer has replaced with one of its own. That costs an addition at
/// most, and gives the counter of each unrolled iteration. Returns whether there were any.
pub fn revive(function: ir::Value, view: &View) -> bool {
    let restated = function
        .markers()
        .into_iter()
        .filter(|&call| matches!(Marker::of(call), Some(Marker::Restate(_))));
    let mut has_changed = false;
    for value in restated.filter_map(ir::Value::marker_operand) {
        let counter = if value.is(Opcode::LLVMTrunc) {
            value.operand(0)
        } else {
            value
        };
        if counter.is(Opcode::LLVMPHI)
            && !view.is_needed(counter)
            && let Some(next) = counter
                .operands()
                .find(|&next| counter_of(next) == Some(counter))
            && let Some(after) = next.next_instruction()
        {
            after.insert_fake_use(next);
            has_changed = true;
        }
    }
    has_changed
}

/// Whether `value` counts the iterations of a loop around `at`.
pub fn is_running(view: &View, value: ir::Value, at: Value) -> bool {
    value.is(Opcode::LLVMPHI)
        && view.is_needed(value)
        && value.operands().any(|next| counter_of(next) == Some(value))
        && is_in_loop_of(view, at, value)
}

/// Strength reduction moves a counter's increment to the end of the loop, and with it each record
/// that it can trace to the increment. So inside the loop the counter is at hand, and its next
/// value is not.
pub fn may_move(view: &View, value: ir::Value, at: Value, depth: u32) -> bool {
    use Opcode::*;
    if view.graph.loops().depth(view.graph.block(at)) == 0 {
        return false;
    }
    if let Some(counter) = counter_of(value) {
        return is_in_loop_of(view, at, counter);
    }
    let is_affine = matches!(
        value.opcode(),
        Some(
            LLVMTrunc
                | LLVMZExt
                | LLVMSExt
                | LLVMPtrToInt
                | LLVMAdd
                | LLVMSub
                | LLVMMul
                | LLVMShl
                | LLVMOr
                | LLVMGetElementPtr
        )
    );
    is_affine
        && depth < 4
        && value
            .operands()
            .any(|operand| may_move(view, operand, at, depth + 1))
}

fn is_in_loop_of(view: &View, at: Value, counter: ir::Value) -> bool {
    view.index(counter).is_some_and(|counter| {
        view.graph
            .loops()
            .contains(view.graph.block(counter), view.graph.block(at))
    })
}

/// The φ that `next` advances by a constant.
fn counter_of(next: ir::Value) -> Option<ir::Value> {
    let is_step = matches!(
        next.opcode(),
        Some(Opcode::LLVMAdd | Opcode::LLVMGetElementPtr)
    ) && next.operand_count() == 2;
    let counter = is_step
        .then(|| next.operand(0))
        .filter(|_| next.operand(1).is_constant())?;
    (counter.is(Opcode::LLVMPHI) && counter.operands().any(|incoming| incoming == next))
        .then_some(counter)
}
