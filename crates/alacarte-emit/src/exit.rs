//! The source's half of a transition.

use alacarte_core::{Kind, Value};
use alacarte_ir::{self as ir, Builder, Opcode};
use alacarte_observe::View;

use crate::layout::{ALIGNMENT, Layout};
use crate::marks::{EXIT, SCRATCH, is_continuation};
use crate::tail;

/// Attributes that a call to an unknown continuation would make false.
const PROMISES: &[&str] = &[
    "memory",
    "norecurse",
    "nosync",
    "nofree",
    "nocallback",
    "speculatable",
];

/// Splits the source before `point`, and returns the jump between the halves. A branch to an
/// exit can take its place.
pub fn open(source: &View, point: Value) -> ir::Value {
    // An `alloca` is static only in the entry block.
    let ssa = &source.ssa;
    let mut place = source.value(point);
    let is_slot = |value: &Value| ssa.kind(*value) == Kind::StaticAlloca;
    for slot in ssa
        .instructions(ssa.block(point))
        .filter(|&value| value >= point)
        .filter(is_slot)
    {
        let slot = source.value(slot);
        if slot == place {
            place = slot.next_instruction().unwrap_or(place);
        } else if slot.block() == place.block() {
            slot.move_before(place);
        }
    }
    let first_half = place.block();
    place.split_block();
    first_half.terminator().expect("splitting leaves a jump")
}

/// Static slots move up to stay in the entry block, so they cannot mark a place.
pub fn past_slots(view: &View, point: Value) -> Value {
    let mut rest = (point.as_u32()..).map(Value::from_u32);
    let found = rest.find(|&value| view.ssa.kind(value) != Kind::StaticAlloca);
    found.expect("a block ends with a terminator")
}

/// Makes the `jump` from [`open`] go to a new block if `condition` holds, and leaves
/// `builder` there. `weights` are for leaving and for staying. Returns the block that stays.
pub fn branch(
    builder: &Builder,
    jump: ir::Value,
    condition: ir::Value,
    weights: [u32; 2],
) -> ir::Block {
    let stay = jump.successors().next().expect("a jump has a successor");
    let leave = builder.before(jump).new_block("osr.exit");
    builder
        .branch(condition, leave, stay)
        .set_branch_weights(&weights);
    jump.erase_instruction();
    builder.at_end(leave);
    stay
}

/// What an exit hands over.
pub struct Handover<'a> {
    pub layout: &'a Layout,
    /// The version whose values the layout has, which need not be the one that is left.
    pub view: &'a View,
    /// What each of those values is at the exit.
    pub given: &'a dyn Fn(Value) -> ir::Value,
}

impl Handover<'_> {
    /// Ends the builder's block with a call of `continuation`, whose result the function returns.
    pub fn call(&self, builder: &Builder, continuation: ir::Value) -> ir::Value {
        let call = leave(builder, continuation, &self.write(builder, false));
        call.set_mark(EXIT);
        if is_continuation(call.block().function()) {
            tail::reuse_frame(builder, call);
        }
        call
    }

    /// Like [`Handover::call`], for a function of the host. It gets `arguments` and then the buffer,
    /// which has the managed pointers too.
    pub fn interpret(
        &self,
        builder: &Builder,
        interpreter: ir::Value,
        arguments: &[ir::Value],
    ) -> ir::Value {
        let buffer = self.write(builder, true)[0];
        leave(builder, interpreter, &[arguments, &[buffer]].concat())
    }

    fn write(&self, builder: &Builder, in_memory: bool) -> Vec<ir::Value> {
        let buffer = state_buffer(builder, self.layout.size);
        builder.store(builder.types.i64(self.layout.size), buffer);
        (self.layout).write(builder, self.view, self.given, buffer, in_memory)
    }
}

/// Takes back what `function` has promised of its effects, and an exit would not keep to.
pub fn retract_promises(function: ir::Value) {
    PROMISES
        .iter()
        .for_each(|name| function.remove_attribute(name));
    // Inlined, its pads would also catch for the caller. A continuation could then resume an
    // exception for which the unwinder has this very frame down as the handler.
    if function.personality().is_some() {
        function.remove_attribute("alwaysinline");
        function.add_attribute("noinline");
    }
}

fn leave(builder: &Builder, callee: ir::Value, arguments: &[ir::Value]) -> ir::Value {
    let function = builder.block().function();
    retract_promises(function);
    let call = builder.call(function.content_type().result(), callee, arguments);
    builder.ret(call);
    call
}

/// All exits of a function share one buffer, which grows to fit the largest.
fn state_buffer(builder: &Builder, size: u64) -> ir::Value {
    let entry = builder.block().function().entry_block();
    let mut slots = entry
        .instructions()
        .take_while(|first| first.is(Opcode::LLVMAlloca));
    let known =
        slots.find(|slot| slot.has_metadata(SCRATCH) && slot.allocated_type().bits() == Some(8));
    let buffer = known.unwrap_or_else(|| {
        let buffer = builder.stack_slot(builder.types.int(8));
        buffer.set_alignment(ALIGNMENT);
        buffer.set_mark(SCRATCH);
        buffer.set_name("osr.state");
        buffer
    });
    let count = buffer.operand(0);
    buffer.set_operand(
        0,
        count
            .ty()
            .integer(size.max(count.as_integer().unwrap_or(0))),
    );
    buffer
}

/// Makes the lifetime markers of `slot` mean nothing, if it is an `alloca`. A continuation may begin
/// a slot's lifetime after the source, which owns the slot, saw it end.
pub fn forget_lifetime(slot: ir::Value) {
    if slot.is(Opcode::LLVMAlloca) {
        let markers: Vec<_> = slot
            .users()
            .filter(|user| user.calls_intrinsic("lifetime."))
            .collect();
        markers
            .into_iter()
            .for_each(|marker| marker.set_operand(0, slot.ty().poison()));
    }
}

/// Makes `function` wrap where it could make poison. See `Correspondence::assumes_wrapping`.
pub fn drop_poison_flags(function: ir::Value) {
    function
        .instructions()
        .for_each(ir::Value::drop_poison_flags);
}
