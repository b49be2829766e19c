//! The counters that base code keeps.
//!
//! Generated code updates them without synchronization, so threads may lose counts. They only steer
//! decisions: every assumption that is drawn from them is guarded.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use alacarte_core::{Block, Frames, Function, Kind, LiveCursor, Value};
use alacarte_llvm::internal::{Locals, State, View};
use alacarte_llvm::ir;
use alacarte_resident::tiers::OpenLoop;

use crate::arena::Arena;

pub(super) struct Profile {
    pub size: usize,
    fingerprint: u64,
    /// By block. Only those in `counted` are kept up.
    pub counters: &'static [AtomicU64],
    /// Each with the number of instructions that its count stands for.
    pub counted: Vec<(Block, u64)>,
    /// Blocks that only jumps lead to, with their predecessors, in reverse postorder.
    sums: Vec<(Block, Vec<Block>)>,
    pub loops: Vec<Loop>,
    /// Whether there is a loop in which the frame cannot move.
    pub has_stuck_loop: bool,
    /// In the order of [`indirect_calls`].
    pub calls: &'static [IndirectCall],
}

/// An open OSR point at the start of a loop header.
pub(super) struct Loop {
    pub header: Block,
    pub point: Value,
    pub state: State,
    pub shared: &'static OpenLoop,
}

#[derive(Default)]
pub(super) struct IndirectCall {
    pub latest_target: AtomicU64,
    /// How often the target differed from the one before. The first call counts.
    pub changes: AtomicU64,
}

impl Profile {
    pub fn new(arena: &Arena, view: &View, with_osr: bool) -> Result<Self, String> {
        let ssa = &*view.ssa;
        let dominance = ssa.dominance();
        let is_header = |block: Block| ssa.is_loop_header(block);
        let mut counted: Vec<(Block, u64)> = Vec::new();
        let mut sums = Vec::new();
        let mut owner = vec![0; ssa.blocks().len()];
        for &block in dominance.reverse_postorder() {
            let only_jumps = ssa
                .predecessors(block)
                .iter()
                .all(|&p| ssa.successors(p).len() == 1);
            owner[block.as_u32() as usize] = match dominance.immediate_dominator(block) {
                Some(dominator) if only_jumps && !is_header(block) => {
                    sums.push((block, ssa.predecessors(block).to_vec()));
                    owner[dominator.as_u32() as usize]
                }
                _ => {
                    counted.push((block, 0));
                    counted.len() - 1
                }
            };
            counted[owner[block.as_u32() as usize]].1 += ssa.body(block).count() as u64;
        }
        let headers = counted
            .iter()
            .map(|&(block, _)| block)
            .filter(|&block| with_osr && is_header(block));
        let mut headers: Vec<Block> = headers.collect();
        let all = headers.len();
        if all > 0 {
            let (frames, is_plain) = (Frames::new(ssa, ssa), has_plain_values(ssa));
            headers.retain(|&header| is_plain && frames.may_move(ssa.start(header)));
        }
        Ok(Self {
            size: view.size().0,
            fingerprint: fingerprint(ssa),
            counters: arena.words(ssa.blocks().len())?,
            has_stuck_loop: headers.len() < all,
            loops: loops(arena, view, headers)?,
            counted,
            sums,
            calls: arena.put_all(indirect_calls(view.function).map(|_| IndirectCall::default()))?,
        })
    }

    /// Each thread makes base from its own copy of the IR, and all must number its values alike.
    pub fn check(&self, view: &View) -> Result<(), String> {
        let is_same = self.fingerprint == fingerprint(&view.ssa);
        is_same
            .then_some(())
            .ok_or_else(|| "two copies of its base version differ".to_owned())
    }

    /// Of a counted block.
    pub fn count(&self, block: Block) -> u64 {
        self.counters[block.as_u32() as usize].load(Relaxed)
    }

    pub fn entries(&self) -> u64 {
        self.counters[0].load(Relaxed)
    }

    /// About how many instructions have run in base code.
    pub fn work(&self) -> u64 {
        self.counted
            .iter()
            .map(|&(block, weight)| self.count(block) * weight)
            .sum()
    }

    /// How often each block has run, in layout order.
    pub fn block_counts(&self) -> Vec<u64> {
        let mut counts: Vec<u64> = self
            .counters
            .iter()
            .map(|counter| counter.load(Relaxed))
            .collect();
        for (block, predecessors) in &self.sums {
            counts[block.as_u32() as usize] = predecessors
                .iter()
                .map(|p| counts[p.as_u32() as usize])
                .sum();
        }
        counts
    }
}

/// Leaves out the order of a φ's operands, which follows the order of use lists.
fn fingerprint(function: &Function) -> u64 {
    let mix = |hash: u64, word: u64| (hash ^ word).wrapping_mul(0x0100_0000_01B3);
    function
        .values()
        .filter(|&value| function.is_instruction(value))
        .fold(0, |hash, value| {
            let operands = function
                .operands(value)
                .iter()
                .filter(|&&operand| !function.is_constant(operand));
            mix(
                mix(hash, function.kind(value) as u64),
                operands.map(|operand| u64::from(operand.as_u32())).sum(),
            )
        })
}

fn loops(arena: &Arena, view: &View, headers: Vec<Block>) -> Result<Vec<Loop>, String> {
    if headers.is_empty() {
        return Ok(Vec::new());
    }
    let (locals, mut live) = (Locals::of(view), LiveCursor::new(&view.ssa));
    let open = |header: Block| {
        let point = view.ssa.start(header);
        Ok(Loop {
            header,
            point,
            state: State::at(view, &locals, &mut live, point),
            shared: arena.put(OpenLoop::default())?,
        })
    };
    headers.into_iter().map(open).collect()
}

/// Whether every value of the function could be put in a state.
pub(super) fn has_plain_values(function: &Function) -> bool {
    function.unsupported().is_none()
        && !function.values().any(|value| {
            function.kind(value) != Kind::Constant && function.effects(value).intransferable
        })
}

pub(super) fn indirect_calls(function: ir::Value) -> impl Iterator<Item = ir::Value> {
    let is_indirect = |call: &ir::Value| {
        call.callee()
            .is_some_and(|callee| callee.is_instruction() || callee.is_argument())
    };
    function.instructions().filter(is_indirect)
}
