//! Keeps the stack constant over any number of transitions.
//!
//! A continuation that owns no live memory leaves by a guaranteed tail call, handing on the buffer
//! that it was given. Only when that is too small does it call with a larger one of its own, which
//! can happen once for each size.
//!
//! A frame that has left a safepoint may still be needed by the frames that were inlined into it.
//! So it calls their resumption. When the outermost of them goes up again, that *hands back* the
//! continuation, and the frame that was left makes the tail call.

use alacarte_ir::{self as ir, Builder, Opcode, Predicate};

use crate::area::Area;
use crate::marks::{EXIT, SCRATCH, is_continuation};

/// `call` is the call of an exit in a continuation, and is followed by its return.
pub(super) fn reuse_frame(builder: &Builder, call: ir::Value) {
    let function = call.block().function();
    let given = function.argument(0);
    let Some(continuation) = call.callee() else {
        return;
    };
    if call.operand(0) == given || !fits(call) || owns_memory(function) {
        return;
    }
    refill(builder, call, given);
    let mut arguments: Vec<_> = call.call_arguments().collect();
    arguments[0] = given;
    jump(builder, continuation, &arguments);
}

/// Makes the exits of a resumption whose area borrows return to the frame that was left.
pub(super) fn hand_back(builder: &Builder, resumption: ir::Value) {
    let exits = resumption
        .instructions()
        .filter(|each| each.has_metadata(EXIT) && fits(*each));
    let exits: Vec<_> = exits.collect();
    if owns_memory(resumption) {
        return;
    }
    let area = resumption.argument(0);
    for (call, continuation) in exits
        .into_iter()
        .filter_map(|call| Some((call, call.callee()?)))
    {
        let place = builder.before(call).offset(area, Area::BUFFER);
        refill(builder, call, builder.load(builder.types.pointer(), place));
        builder.store(continuation, builder.offset(area, Area::REQUEST));
        match call.ty().is_void() {
            true => builder.ret_void(),
            false => builder.ret(call.ty().zero()),
        }
    }
}

/// Whether `continuation` could give way to another after it has left a safepoint.
pub fn can_give_way(continuation: ir::Value) -> bool {
    is_continuation(continuation)
        && continuation.arguments().count() == 1
        && returns_in_registers(continuation.content_type().result())
}

/// Calls `resumption` on an area that borrows, and then whatever that hands back. If it hands back
/// nothing, the builder is left after the call, which is returned.
pub fn take_request(builder: &Builder, resumption: ir::Value, area: ir::Value) -> ir::Value {
    let (given, pointer) = (
        builder.block().function().argument(0),
        builder.types.pointer(),
    );
    builder.store(given, builder.offset(area, Area::BUFFER));
    builder.store(pointer.zero(), builder.offset(area, Area::REQUEST));
    let call = builder.call_function(resumption, &[area]);
    let request = builder.load(pointer, builder.offset(area, Area::REQUEST));
    let (again, done) = (
        builder.new_block("osr.again"),
        builder.new_block("osr.done"),
    );
    builder.branch(builder.is_nonzero(request), again, done);
    jump(builder.at_end(again), request, &[given]);
    builder.at_end(done);
    call
}

/// Whether `function` has stack memory that a transition could leave in use.
pub fn owns_memory(function: ir::Value) -> bool {
    (function.instructions())
        .any(|value| value.is(Opcode::LLVMAlloca) && !value.has_metadata(SCRATCH))
}

fn fits(call: ir::Value) -> bool {
    call.called_type() == call.block().function().content_type() && returns_in_registers(call.ty())
}

/// Before `call`, copies its buffer to `given` if that is large enough. The builder is left on that path.
fn refill(builder: &Builder, call: ir::Value, given: ir::Value) {
    let (block, own) = (call.block(), call.operand(0));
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
}

fn jump(builder: &Builder, continuation: ir::Value, arguments: &[ir::Value]) {
    let function = builder.block().function();
    let call = builder.call(function.content_type().result(), continuation, arguments);
    // It leaves no frame for a collector to scan, and as a statepoint it would be no tail call.
    if function.has_collector() {
        call.set_property("gc-leaf-function", "");
    }
    call.set_musttail();
    builder.ret(call);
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
