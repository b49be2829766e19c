//! What is left of a safepoint on the hot path: one test.

use alacarte_ir::{self as ir, Builder, Opcode, Predicate};

/// The weights of leaving and of staying.
const RARELY: [u32; 2] = [1, 1 << 20];

/// What a safepoint tests. Each has a constant pointer.
#[derive(Clone, Copy)]
pub enum Poll {
    /// It fires while this byte is not zero.
    Flag(ir::Value),
    /// An array has a word for each safepoint, which counts its arrivals down. It fires from 1 to 0.
    Countdown(ir::Value),
}

/// Replaces `marker` by a way to `exit`, which is taken if `fires` holds or there is no condition.
/// If it `may_pass`, the frame can run on a little first, where that has no effect.
pub(super) fn test(
    builder: &Builder,
    marker: ir::Value,
    fires: Option<ir::Value>,
    exit: ir::Block,
    may_pass: bool,
) {
    let mut rest = std::iter::successors(marker.next_instruction(), |each| each.next_instruction());
    let effect = rest.find(|each| each.is_essential());
    let goto = effect.filter(|jump| jump.is(Opcode::LLVMIndirectBr) && may_pass);
    if let Some((fires, jump)) = fires.zip(goto) {
        leave_by_goto(builder, fires, jump, exit);
        return marker.erase_instruction();
    }
    let (block, stay) = (marker.block(), marker.split_block());
    (block.terminator().expect("splitting leaves a jump")).erase_instruction();
    builder.at_end(block);
    match fires {
        Some(fires) => (builder.branch(fires, exit, stay)).set_branch_weights(&RARELY),
        None => _ = builder.jump(exit),
    }
    marker.erase_instruction();
}

/// Moves to `exit`, which only `marker` leads to, what is computed before the marker just for it.
pub(super) fn sink(marker: ir::Value, exit: ir::Block) {
    let (mut next, mut memory_is_same) = (marker.previous_instruction(), true);
    while let Some(instruction) = next.filter(|each| !each.is(Opcode::LLVMPHI)) {
        next = instruction.previous_instruction();
        let (traits, mut users) = (instruction.traits(), instruction.users());
        memory_is_same &= !instruction.is_essential() && !traits.writes;
        let is_free = !instruction.is_essential()
            && !instruction.is(Opcode::LLVMAlloca)
            && (memory_is_same || !traits.reads && !traits.writes);
        if is_free
            && instruction.is_used()
            && users.all(|user| user == marker || user.block() == exit)
        {
            instruction.move_before(exit.first_insertion_point());
        }
    }
}

impl Poll {
    /// The `i1` that says whether the safepoint with this number fires.
    pub(super) fn emit(self, builder: &Builder, number: u32) -> ir::Value {
        let types = builder.types;
        // Unlike an atomic load, a volatile one becomes an operand of the comparison.
        let load = |ty: ir::Type, address: ir::Value| {
            let load = builder.load(ty, address);
            load.set_volatile();
            load
        };
        match self {
            Self::Flag(flag) => builder.is_nonzero(load(types.int(8), flag)),
            Self::Countdown(words) => {
                let word = builder.advance(words, types.i64(8 * u64::from(number)));
                let left = builder.binary(Opcode::LLVMSub, load(types.int(64), word), types.i64(1));
                builder.store(left, word).set_volatile();
                builder.compare(Predicate::LLVMIntEQ, left, types.i64(0))
            }
        }
    }
}

/// A branch of its own would keep a computed goto from being copied into each block before it.
fn leave_by_goto(builder: &Builder, fires: ir::Value, jump: ir::Value, exit: ir::Block) {
    let way_out = builder.before(jump).new_block("");
    let target = builder.select(fires, way_out.label(), jump.operand(0));
    // Otherwise the code generator makes a branch of it after all.
    target.set_mark("unpredictable");
    jump.set_operand(0, target);
    let mut weights = vec![RARELY[1]; jump.successors().count()];
    weights.push(RARELY[0]);
    jump.add_destination(way_out);
    jump.set_branch_weights(&weights);
    builder.at_end(way_out).jump(exit);
}
