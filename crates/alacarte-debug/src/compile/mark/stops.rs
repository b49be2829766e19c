//! Chooses the place at which a debugger stops for each line: where it would without optimization.

use alacarte_core::Block;
use alacarte_ir::{DebugLoc, File, Opcode, Value};
use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;

use crate::analysis::marker::{Marker, Stop};
use crate::analysis::view::View;

pub struct Choice {
    block: Block,
    before: Value,
    location: DebugLoc,
    stop: Stop,
}

type Line = (File, u32);

fn line(location: DebugLoc) -> Line {
    (location.scope().file(), location.line())
}

pub fn choose(view: &View) -> Vec<Choice> {
    let mut choices = Vec::new();
    let mut beginnings: FxHashMap<Line, Block> = FxHashMap::default();
    for block in view.blocks() {
        for (before, location) in statements(view, block) {
            beginnings.entry(line(location)).or_insert_with(|| {
                choices.push(Choice {
                    block,
                    before,
                    location,
                    stop: Stop::First,
                });
                block
            });
        }
    }
    for cycle in view.graph.loops().all() {
        let latches = view.graph.predecessors(cycle.header).iter();
        let Some(&latch) = latches.filter(|&latch| cycle.blocks.contains(latch)).max() else {
            continue;
        };
        let Some(own) = view.terminator(latch).location().map(line) else {
            continue;
        };
        let begins_inside = |line: &Line| {
            beginnings
                .get(line)
                .is_some_and(|b| cycle.blocks.contains(b))
        };
        let lines_inside = cycle
            .blocks
            .iter()
            .flat_map(|&block| statements(view, block));
        if !begins_inside(&own)
            && lines_inside
                .into_iter()
                .any(|(_, location)| begins_inside(&line(location)))
            && let Some((before, location)) = statements(view, latch)
                .into_iter()
                .find(|&(_, at)| line(at) == own)
        {
            choices.push(Choice {
                block: latch,
                before,
                location,
                stop: Stop::Again,
            });
        }
    }
    choices
}

/// Returns the first stop of each block.
pub fn insert(choices: Vec<Choice>) -> FxHashMap<Block, Value> {
    let mut first = FxHashMap::default();
    for Choice {
        block,
        before,
        location,
        stop,
    } in choices
    {
        let call = Marker::Stop(stop).insert(before, location, None);
        first.entry(block).or_insert(call);
    }
    first
}

fn ends_lifetime(instruction: Value) -> bool {
    instruction.calls_intrinsic("lifetime.end")
}

/// The instructions of `block` that would be code of their line in an unoptimized build. Those with
/// which clang ends the lifetimes of locals are not, and a marker among them would keep them.
fn statements(view: &View, block: Block) -> Vec<(Value, DebugLoc)> {
    if view
        .instructions(block)
        .any(|instruction| instruction.is(Opcode::LLVMLandingPad))
    {
        return Vec::new();
    }
    let is_cleanup = |block| view.instructions(block).any(ends_lifetime);
    let is_code = |instruction: Value| match instruction.opcode() {
        Some(Opcode::LLVMAlloca | Opcode::LLVMUnreachable | Opcode::LLVMResume) => false,
        Some(Opcode::LLVMBr) if instruction.operand_count() == 1 => {
            let falls_through = view.graph.successors(block)[0].index() == block.index() + 1;
            // Clang leaves out the empty header of an endless loop when it does not optimize.
            let is_header = view
                .graph
                .loops()
                .index_of(block)
                .is_some_and(|index| view.graph.loops().all()[index].header == block);
            !falls_through || (instruction.previous_instruction().is_none() && !is_header)
        }
        Some(Opcode::LLVMLoad) => instruction
            .users()
            .next()
            .is_some_and(|user| user.location().is_some()),
        Some(Opcode::LLVMStore) => {
            let selects_cleanup = |user: Value| {
                user.next_instruction()
                    .is_some_and(|next| next.is(Opcode::LLVMSwitch) && next.location().is_none())
            };
            let (value, slot) = (instruction.operand(0), instruction.operand(1));
            !(value.is_constant()
                && slot.is_static_alloca()
                && matches!(*view.graph.successors(block), [next] if is_cleanup(next))
                && slot
                    .users()
                    .any(|user| user.is(Opcode::LLVMLoad) && selects_cleanup(user)))
        }
        _ => !ends_lifetime(instruction),
    };
    let mut statements = Vec::new();
    for instruction in view.graph.body(block).map(|value| view.handle(value)) {
        if let Some(location) = instruction
            .location()
            .filter(|location| location.line() != 0)
            && statements
                .last()
                .is_none_or(|&(_, last)| line(last) != line(location))
            && is_code(instruction)
        {
            statements.push((instruction, location));
        }
        // Nothing may come between such a call and the return.
        if instruction.must_be_tail_call() {
            break;
        }
    }
    statements
}
