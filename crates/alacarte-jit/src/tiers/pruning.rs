//! Chooses the paths that optimized code leaves to base code.

use std::sync::atomic::Ordering::Relaxed;

use alacarte_cfg::{Block, Loop};
use alacarte_ir::{self as ir, Graph, Opcode};
use rustc_hash::FxHashSet;

use super::state::Tiers;
use crate::Mode;

/// For a function with more instructions each failure costs a long compile, so only its first version
/// is guarded.
pub(super) const LARGE: usize = 1500;
/// How often a choice in an inlined callee must have gone the other way. The callee may have
/// stopped counting long ago, when it got optimized code of its own.
pub(super) const SETTLED: u64 = 256;
/// A cold path up to this size could become a `select`.
const SHORT_PATH: usize = 12;

/// The blocks at which such paths start.
pub(super) fn prune(tiers: &Tiers, graph: &Graph, counts: &[u64], is_root: bool) -> Vec<Block> {
    let least = if is_root || tiers.is_eager() {
        1
    } else {
        SETTLED
    };
    let is_pruned = |&block: &Block| {
        let is_chosen = graph
            .predecessors(block)
            .iter()
            .any(|&from| is_choice(graph, counts, least, from));
        match tiers.is_eager() {
            // Each loop is to go up by itself, and the code between loops to run optimized.
            true => graph.is_loop_header(block) || is_chosen && !ends_loop(graph, block, counts),
            false => is_chosen && is_worth_pruning(graph, block, counts, is_root),
        }
    };
    let unseen = graph
        .blocks()
        .filter(|block| counts[block.as_u32() as usize] == 0);
    unseen.filter(is_pruned).collect()
}

/// Frames are in flight, so a block may not have run only because its turn is still to come. One
/// after a choice that has been made `least` times has had its turn.
pub(super) fn is_choice(graph: &Graph, counts: &[u64], least: u64, block: Block) -> bool {
    // Whether a value is a constant is a question that base and the optimizer answer differently.
    let asks_compiler = |last: ir::Value| {
        last.operands()
            .any(|each| each.calls_intrinsic("is.constant"))
    };
    counts[block.as_u32() as usize] >= least
        && graph.successors(block).len() > 1
        && !graph.block(block).terminator().is_some_and(asks_compiler)
}

/// By block: whether any path that is left leads to it.
pub(super) fn remaining(graph: &Graph, pruned: &[Block]) -> Vec<bool> {
    let (mut remains, mut work) = (vec![false; graph.blocks().len()], vec![graph.entry()]);
    while let Some(block) = work.pop() {
        if pruned.binary_search(&block).is_err()
            && !std::mem::replace(&mut remains[block.as_u32() as usize], true)
        {
            work.extend(graph.successors(block));
        }
    }
    remains
}

/// A function gets no more guards after a few failed versions. Eager ones know next to nothing, and
/// fail at each loop that has yet to run.
pub(super) fn may_guard(tiers: &Tiers, id: usize, function: ir::Value) -> bool {
    let most_failures = match tiers.mode {
        Mode::Tiered { osr: false } | Mode::Base | Mode::Optimized => 0,
        _ if function.instructions().nth(LARGE).is_some() => 1,
        Mode::Tiered { .. } => 2,
        Mode::Eager => 6,
    };
    tiers.records[id].failures.load(Relaxed) < most_failures
}

fn is_call(instruction: ir::Value) -> bool {
    instruction.is(Opcode::LLVMCall) && !instruction.traits().is_pure_call
}

/// Whether the path that starts at `start`, which has never run, is better left to base code.
fn is_worth_pruning(graph: &Graph, start: Block, counts: &[u64], is_root: bool) -> bool {
    let count = |block: Block| counts[block.as_u32() as usize];
    let mut seen = FxHashSet::from_iter([start]);
    let mut work = vec![start];
    let (mut size, mut calls, mut rejoins) = (0, false, false);
    while size <= SHORT_PATH
        && let Some(block) = work.pop()
    {
        size += graph.body(block).count();
        calls |= graph.body(block).any(is_call);
        for &next in graph.successors(block) {
            rejoins |= count(next) > 0;
            work.extend((count(next) == 0 && seen.insert(next)).then_some(next));
        }
    }
    let is_short = size <= SHORT_PATH;
    if graph.has_pad(start) {
        !is_short
    } else if ends_loop(graph, start, counts) {
        false
    } else if !rejoins || calls || !is_short {
        // An exit is as large as a short path that returns.
        !is_short || rejoins
    } else {
        // An exit that rebuilds several frames is far larger than the path, and any exit would stop a loop
        // over arrays from being vectorized.
        is_root
            && !loops_before(graph, start, counts)
                .any(|body| walks_memory_without_calls(graph, body))
    }
}

/// Whether the path that starts at `start`, which has never run, leads back to a block that has.
pub(super) fn rejoins(graph: &Graph, start: Block, counts: &[u64]) -> bool {
    let (mut seen, mut work) = (FxHashSet::from_iter([start]), vec![start]);
    while let Some(block) = work.pop() {
        if counts[block.as_u32() as usize] > 0 {
            return true;
        }
        work.extend(
            graph
                .successors(block)
                .iter()
                .filter(|&&next| seen.insert(next)),
        );
    }
    false
}

/// The innermost loop of each predecessor that has run.
fn loops_before<'a>(
    graph: &'a Graph,
    start: Block,
    counts: &[u64],
) -> impl Iterator<Item = &'a Loop> {
    let origins = graph.predecessors(start).iter();
    let origins = origins.filter(|block| counts[block.as_u32() as usize] > 0);
    origins.filter_map(|&origin| graph.loops().around(origin).next())
}

/// Whether `start` is an ordinary exit of a loop that has not ended yet, but will.
fn ends_loop(graph: &Graph, start: Block, counts: &[u64]) -> bool {
    let is_left = |each: &Loop| {
        let is_outside = |block: Block| !graph.loops().contains(each.header, block);
        let next = each
            .blocks
            .iter()
            .flat_map(|&block| graph.successors(block));
        let mut exits = next.filter(|&&next| is_outside(next));
        is_outside(start)
            && each.blocks.len() <= 64
            && exits.all(|exit| counts[exit.as_u32() as usize] == 0)
    };
    !graph.has_pad(start) && loops_before(graph, start, counts).any(is_left)
}

fn walks_memory_without_calls(graph: &Graph, around: &Loop) -> bool {
    let blocks: FxHashSet<_> = around
        .blocks
        .iter()
        .map(|&block| graph.block(block))
        .collect();
    let instructions = || around.blocks.iter().flat_map(|&block| graph.body(block));
    let address = |access: ir::Value| match access.opcode()? {
        Opcode::LLVMLoad => Some(access.operand(0)),
        Opcode::LLVMStore => Some(access.operand(1)),
        _ => None,
    };
    let varies = |address: ir::Value| address.is_instruction() && blocks.contains(&address.block());
    !instructions().any(is_call) && instructions().filter_map(address).any(varies)
}
