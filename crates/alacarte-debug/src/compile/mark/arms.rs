//! Finds the arms of branches that LLVM may replace with a `select` or a lookup table.
//!
//! Markers in such an arm would forbid that, and a mispredicted branch costs far more than any
//! store. So an arm's assignments are marked where the arms join, and its stop yields.

use alacarte_core::Block;
use alacarte_ir::{Opcode, Value};
use rustc_hash::FxHashMap;

use crate::analysis::view::View;

#[derive(Clone, Copy)]
pub struct Arm {
    pub join: Block,
    /// It is a case of a `switch`, which any marker would keep from becoming a table.
    pub is_table_entry: bool,
}

pub type Arms = FxHashMap<Block, Arm>;

/// LLVM makes no table of fewer cases.
const SMALLEST_TABLE: usize = 3;

pub fn find(view: &View) -> Arms {
    let graph = &view.graph;
    let mut arms = Arms::default();
    for block in view.blocks() {
        let is_switch = view.terminator(block).is(Opcode::LLVMSwitch);
        let join_of = |arm: Block| match *graph.successors(arm) {
            [join] if graph.predecessors(arm) == [block] && is_light(view, arm, is_switch) => {
                Some(join)
            }
            _ => None,
        };
        let targets = match graph.successors(block) {
            [_default, cases @ ..] if is_switch && cases.len() >= SMALLEST_TABLE => cases,
            both @ [_, _] if view.terminator(block).is(Opcode::LLVMBr) => both,
            _ => continue,
        };
        let mut joins = targets.iter().filter_map(|&target| join_of(target));
        let is_join = |&join: &Block| {
            targets
                .iter()
                .all(|&t| t == join || join_of(t) == Some(join))
        };
        if let Some(join) = joins.by_ref().take(2).find(is_join) {
            for &arm in graph
                .successors(block)
                .iter()
                .filter(|&&arm| join_of(arm) == Some(join))
            {
                arms.insert(
                    arm,
                    Arm {
                        join,
                        is_table_entry: is_switch,
                    },
                );
            }
        }
    }
    arms
}

/// Whether the block is one line that only computes locals, or for a table only sets them.
fn is_light(view: &View, block: Block, for_table: bool) -> bool {
    let body: Vec<Value> = view.instructions(block).rev().skip(1).collect();
    let mut lines = body
        .iter()
        .filter_map(|instruction| Some(instruction.location()?.line()));
    let line = lines.next();
    let is_light = |instruction: &Value| match instruction.opcode() {
        Some(Opcode::LLVMStore) => {
            instruction.operand(1).is_static_alloca()
                && (!for_table || instruction.operand(0).is_constant())
        }
        _ => !for_table && !instruction.is_essential(),
    };
    !body.is_empty() && lines.all(|other| Some(other) == line) && body.iter().all(is_light)
}
