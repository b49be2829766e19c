//! Takes out of base what clang adds only when it optimizes: the marks of lifetimes, and the cleanups
//! that run them. Their lines would be steps that `-O0` does not have.

use alacarte_ir::{self as ir, Opcode};

/// Must come before landings split the blocks. Nothing is erased yet.
pub(crate) fn silence(function: ir::Value) {
    let slots = steering_slots(function);
    let steers_cleanup = |own: ir::Value| match own.opcode() {
        Some(Opcode::LLVMLoad) => slots.contains(&own.operand(0)),
        Some(Opcode::LLVMStore) => slots.contains(&own.operand(1)),
        _ => false,
    };
    for block in function.blocks() {
        let is_cleanup = |own: ir::Value| is_mark(own) || steers_cleanup(own);
        let mut body: Vec<_> = block.instructions().collect();
        let last = body.pop().expect("a block ends with a terminator");
        // `break`, `continue` and `return` are no more than such a store and a jump.
        let is_statement = matches!(body[..], [.., store] if store.is(Opcode::LLVMStore)
            && steers_cleanup(store)
            && store.operand(0).as_integer() != Some(0)
            && !is_loop_end(block));
        let is_plain_jump = last.is(Opcode::LLVMBr) && last.operand_count() == 1;
        let is_bare = !body.is_empty() && body.iter().all(|&own| is_cleanup(own));
        if is_plain_jump && is_bare && !is_statement && !last.has_metadata("llvm.loop")
            || last.is(Opcode::LLVMSwitch) && steers_cleanup(last.operand(0))
        {
            last.set_location(None);
        }
        body.truncate(body.len() - usize::from(is_statement));
        let cleanups = body.into_iter().filter(|&own| is_cleanup(own));
        cleanups.for_each(|own| own.set_location(None));
    }
}

/// Some slots of base are another frame's, so its slots never share memory.
pub(crate) fn erase(function: ir::Value) {
    let marks = function.instructions().filter(|&own| is_mark(own));
    for mark in marks {
        let address = mark.operand(0);
        mark.erase_instruction();
        if address.is(Opcode::LLVMLoad) && !address.is_used() {
            address.erase_instruction();
        }
    }
}

/// The line and the column of the first instruction that `-O0` would stop at.
pub(crate) fn first_stop(function: ir::Value) -> [u32; 2] {
    let code = function.instructions().filter(|&own| !is_mark(own));
    let locations = code.filter_map(ir::Value::location);
    let mut outermost =
        locations.filter_map(|at| std::iter::successors(Some(at), |at| at.inlined_at()).last());
    outermost
        .find(|at| at.line() != 0)
        .map_or([0, 0], |at| [at.line(), at.column()])
}

fn is_mark(instruction: ir::Value) -> bool {
    instruction.calls_intrinsic("lifetime.")
}

/// The slots that say where to go after a cleanup. No variable has them, and they get only constants.
fn steering_slots(function: ir::Value) -> Vec<ir::Value> {
    let declared = crate::base::declarations(function);
    let steers = |user: ir::Value| match user.opcode() {
        Some(Opcode::LLVMStore) => user.operand(0).as_integer().is_some(),
        Some(Opcode::LLVMLoad) => user.users().all(|next| next.is(Opcode::LLVMSwitch)),
        _ => false,
    };
    let slots = function
        .entry_block()
        .instructions()
        .filter(|own| own.is_static_alloca());
    let slots = slots
        .filter(|slot| slot.allocated_type().bits() == Some(32) && !declared.contains_key(slot));
    slots.filter(|slot| slot.users().all(steers)).collect()
}

/// Whether `block` is where the test of a `for` leaves the loop.
fn is_loop_end(block: ir::Block) -> bool {
    let own = block.terminator().and_then(ir::Value::location);
    let mut ways_in = block.value().users().filter(|user| user.is_instruction());
    own.is_some() && ways_in.all(|branch| branch.location() == own)
}
