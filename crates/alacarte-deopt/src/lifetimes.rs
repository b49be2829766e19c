//! Takes out of base what clang adds only when it optimizes: the marks of lifetimes, and the cleanups
//! that run them. Their jumps would make other lines stop than at `-O0`.
//!
//! ```llvm
//! store i32 5, ptr %cleanup.dest      ; `break`, which becomes `br label %for.end` again
//! br label %cleanup
//! ```

use std::path::{Path, PathBuf};

use alacarte_ir::{self as ir, Block, Opcode};
use rustc_hash::{FxHashMap, FxHashSet};

/// No way through cleanups is longer, unless it is an empty loop.
const LONGEST_WAY: usize = 64;

/// The lines of the source files that have been needed, by path.
#[derive(Default)]
pub(crate) struct Sources(FxHashMap<PathBuf, Vec<Vec<u8>>>);

impl Sources {
    /// Where `return;` or `break;` ends a scope, clang merges the cleanup into it and loses its line.
    /// That is the last before the closing brace on which a statement ends.
    fn restore_line(&mut self, jump: ir::Value, slots: &[ir::Value]) -> Option<()> {
        let earlier = || {
            std::iter::successors(jump.previous_instruction(), |own| {
                own.previous_instruction()
            })
        };
        let mark = earlier().take_while(|&own| is_mark(own)).last()?;
        // Alone in its block it is shared by several jumps, and after a zero it ends no statement.
        let last = mark.previous_instruction()?;
        if steers(last, slots) && last.operand(0).as_integer() == Some(0) {
            return None;
        }
        let (file, brace) = mark.source_line()?;
        let lines = self.0.entry(Path::new(&mark.source_folder()).join(file));
        let lines = lines.or_insert_with_key(|path| {
            let text = path.is_file().then(|| std::fs::read(path).ok()).flatten();
            text.unwrap_or_default()
                .split(|&byte| byte == b'\n')
                .map(Vec::from)
                .collect()
        });
        let ends_statement = |&line: &u32| {
            let text = lines.get(line as usize - 1);
            text.is_some_and(|text| text.contains(&b';') && !text.trim_ascii().starts_with(b"//"))
        };
        let line = (1..=brace).rev().find(ends_statement)?;
        let mut code = earlier().filter(|&own| !is_mark(own));
        let inside = code.find_map(ir::Value::location).or(mark.location());
        jump.set_location(Some(inside?.on_line(line)));
        Some(())
    }
}

pub(crate) fn erase(function: ir::Value, sources: &mut Sources) {
    let slots = steering_slots(function);
    let jumps = function.blocks().filter_map(Block::terminator);
    for jump in jumps.filter(|&own| is_jump(own) && own.location().is_none()) {
        sources.restore_line(jump, &slots);
    }
    let marks = function.instructions().filter(|&own| is_mark(own));
    marks.for_each(ir::Value::erase_instruction);
    let extra: FxHashSet<_> = function
        .blocks()
        .filter(|&own| is_extra(own, &slots))
        .collect();
    for jump in function
        .blocks()
        .filter_map(Block::terminator)
        .filter(|&own| is_jump(own))
    {
        go_straight(jump, &slots);
    }
    function.remove_unreachable_blocks();
    for slot in slots {
        let stores: Vec<_> = slot.users().collect();
        if stores.iter().all(|user| user.is(Opcode::LLVMStore)) {
            stores.into_iter().for_each(ir::Value::erase_instruction);
        }
    }
    let branches = function.blocks().filter_map(Block::terminator);
    for branch in branches.filter(|own| own.is(Opcode::LLVMBr) || own.is(Opcode::LLVMSwitch)) {
        for (index, next) in branch.successors().enumerate().collect::<Vec<_>>() {
            let past = |own: &Block| {
                extra
                    .contains(own)
                    .then(|| sole_jump(*own))
                    .flatten()
                    .and_then(target)
            };
            let last = std::iter::successors(Some(next), past)
                .take(LONGEST_WAY)
                .last();
            branch.set_successor(index, last.unwrap_or(next));
        }
    }
    function.remove_unreachable_blocks();
}

/// Takes a jump that has just said where to go past the cleanups that now do nothing but go there.
fn go_straight(jump: ir::Value, slots: &[ir::Value]) {
    let Some(store) = jump
        .previous_instruction()
        .filter(|&own| steers(own, slots))
    else {
        return;
    };
    let (choice, slot) = (store.operand(0), store.operand(1));
    let past = |block: &Block| {
        let load = block.instructions().next()?;
        let switch = load
            .next_instruction()
            .filter(|own| own.is(Opcode::LLVMSwitch));
        let switch = switch.filter(|_| load.is(Opcode::LLVMLoad) && load.operand(0) == slot);
        let next = match switch {
            Some(switch) => switch.case_for(choice),
            None => target(sole_jump(*block).filter(|own| own.location().is_none())?)?,
        };
        Some(next).filter(|&next| !has_phi(next))
    };
    let first = jump.successors().next();
    let last = std::iter::successors(first, past).take(LONGEST_WAY).last();
    let Some(last) = last.filter(|&last| Some(last) != first) else {
        return;
    };
    jump.set_successor(0, last);
    // Zero is for falling out of the scope, and what follows would have been in this very block.
    if let Some(end) = sole_jump(last).filter(|_| choice.as_integer() == Some(0))
        && let Some(next) = target(end)
    {
        jump.set_successor(0, next);
        jump.set_location(end.location());
    }
}

/// Whether `-O0` has no such block: where a `for` ends the lifetime of its counter, a cleanup with
/// one way out, or the empty test of `while (1)`.
fn is_extra(block: Block, slots: &[ir::Value]) -> bool {
    let mut body = block.instructions().skip_while(|&own| steers(own, slots));
    let Some(jump) = body.next().filter(|&own| is_jump(own)) else {
        return false;
    };
    let ways_in = || {
        block
            .value()
            .users()
            .filter(|own| !own.is(Opcode::LLVMIndirectBr))
    };
    let is_test = |own: ir::Value| !is_jump(own) && own.location() == jump.location();
    jump.location().is_none()
        || ways_in().all(is_test)
        || ways_in().any(|own| own.has_metadata("llvm.loop"))
}

fn is_jump(instruction: ir::Value) -> bool {
    instruction.is(Opcode::LLVMBr) && instruction.operand_count() == 1
}

fn sole_jump(block: Block) -> Option<ir::Value> {
    block.instructions().next().filter(|&own| is_jump(own))
}

/// Where a jump goes, if another could go there instead.
fn target(jump: ir::Value) -> Option<Block> {
    jump.successors().next().filter(|&next| !has_phi(next))
}

fn has_phi(block: Block) -> bool {
    block
        .instructions()
        .next()
        .is_some_and(|own| own.is(Opcode::LLVMPHI))
}

fn steers(instruction: ir::Value, slots: &[ir::Value]) -> bool {
    instruction.is(Opcode::LLVMStore) && slots.contains(&instruction.operand(1))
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
    let is_steering = |user: ir::Value| match user.opcode() {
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
    slots.filter(|slot| slot.users().all(is_steering)).collect()
}
