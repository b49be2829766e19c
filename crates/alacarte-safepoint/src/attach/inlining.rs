//! Points calls at the bodies that the host wants inlined there.

use alacarte_ir::{self as ir, Builder, Opcode, Predicate};
use alacarte_observe::View;

use super::function::Inlining;

/// Names the [`Inlining`] of a call, so that it is found again in a continuation.
const TAG: &str = "alacarte.inlining";

pub(super) fn tag(view: &View, inlinings: &[Inlining]) {
    for (each, index) in inlinings.iter().zip(0..) {
        view.value(each.call).set_tag(TAG, index);
    }
}

pub(super) fn direct_calls(function: ir::Value, inlinings: &[Inlining]) {
    let builder = Builder::new(function.module());
    for (call, index) in function.tagged(TAG) {
        let inlining = &inlinings[index as usize];
        call.clear_metadata(TAG);
        match call.callee() {
            Some(callee) if callee == inlining.function => call.set_callee(inlining.body),
            Some(callee) if !callee.is_constant() => try_first(&builder, call, inlining),
            _ => {}
        }
    }
}

/// Makes an indirect `call` go to the body if its callee is the function, and as before otherwise.
fn try_first(builder: &Builder, call: ir::Value, inlining: &Inlining) {
    let is_plain = call.is(Opcode::LLVMCall) && !call.is_musttail();
    let Some((callee, next)) = call
        .callee()
        .zip(call.next_instruction())
        .filter(|_| is_plain)
    else {
        return;
    };
    let (before, other) = (call.block(), call.split_block());
    let (after, usual) = (next.split_block(), other.function().append_block(""));
    let jump = before.terminator().expect("splitting leaves a jump");
    let is_usual = (builder.before(jump)).compare(Predicate::LLVMIntEQ, callee, inlining.function);
    (builder.branch(is_usual, usual, other)).set_branch_weights(&[100, 1]);
    jump.erase_instruction();
    let direct = builder.at_end(usual).insert(call.clone_instruction(), "");
    direct.set_location(call.location());
    direct.set_callee(inlining.body);
    builder.jump(after);
    if !call.ty().is_void() {
        let result = builder.before(next).phi(call.ty());
        call.replace_all_uses(result);
        result.add_incoming(direct, usual);
        result.add_incoming(call, other);
    }
}
