//! Keeps the stack constant over any number of transitions.
//!
//! A continuation that owns no live memory leaves by a guaranteed tail call, handing on the buffer
//! that it was given. Only when that is too small does it call with a larger one of its own, which
//! can happen once for each size.

use alacarte_ir::{self as ir, Builder, Opcode, Predicate};

use crate::marks::SCRATCH;

/// `call` is the call of an exit in a continuation, and is followed by its return.
pub(super) fn reuse_frame(builder: &Builder, call: ir::Value) {
    let block = call.block();
    let function = block.function();
    let owns_memory =
        |value: ir::Value| value.is(Opcode::LLVMAlloca) && !value.has_metadata(SCRATCH);
    let (own, given) = (call.operand(0), function.argument(0));
    let Some(continuation) = call.callee() else {
        return;
    };
    if own == given
        || call.called_type() != function.content_type()
        || !returns_in_registers(call.ty())
        || function.instructions().any(owns_memory)
    {
        return;
    }
    let grow = call.split_block();
    let jump = block.terminator().expect("splitting leaves a jump");
    let size_type = builder.types.int(64);
    let (size, capacity) = (
        builder.before(jump).load(size_type, own),
        builder.load(size_type, given),
    );
    let reuse = builder.new_block("osr.reuse");
    builder.branch(
        builder.compare(Predicate::LLVMIntULE, size, capacity),
        reuse,
        grow,
    );
    jump.erase_instruction();
    builder.at_end(reuse).copy_words(given, own, size);
    builder.store(capacity, given);
    let mut arguments: Vec<_> = call.operands().take(function.arguments().count()).collect();
    arguments[0] = given;
    let tail_call = builder.call(call.ty(), continuation, &arguments);
    // It leaves no frame for a collector to scan, and as a statepoint it would be no tail call.
    if function.has_collector() {
        tail_call.set_property("gc-leaf-function", "");
    }
    tail_call.set_musttail();
    builder.ret(tail_call);
}

/// A larger result comes back through a hidden pointer, and then LLVM cannot promise a tail call.
fn returns_in_registers(ty: ir::Type) -> bool {
    let parts = if ty.is_vector() {
        Vec::new()
    } else {
        ty.parts()
    };
    let is_small = |ty: ir::Type| ty.parts().is_empty() && ty.bits().is_none_or(|bits| bits <= 64);
    ty.is_vector()
        || !ty.is_array()
            && parts.len() <= 2
            && parts.into_iter().all(is_small)
            && ty.bits().is_none_or(|bits| bits <= 128)
}
