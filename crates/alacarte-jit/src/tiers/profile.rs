//! The counters that base code keeps.
//!
//! Generated code updates them without synchronization, so threads may lose counts. They only steer
//! decisions: every assumption that is drawn from them is guarded.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use alacarte_cfg::Block;
use alacarte_ir::{self as ir, Graph, Opcode};
use alacarte_llvm::{Exit, InstantFrame};
use alacarte_resident::tiers::LoopCell;

use crate::{Arena, CompileError, Compiler};

pub(super) struct Profile {
    pub size: usize,
    /// By block. Only those in `counted` are kept up.
    counters: &'static [AtomicU64],
    /// Each with the number of instructions that its count stands for.
    counted: Vec<(Block, u64)>,
    /// Blocks that only jumps lead to, with their predecessors, in reverse postorder.
    sums: Vec<(Block, Vec<Block>)>,
    pub loops: Vec<OpenLoop>,
    /// By loop. If the exits are the probes of instant code, these are described when first needed.
    pub exits: OnceLock<Vec<Option<Exit>>>,
    pub frame: Option<InstantFrame>,
    /// Whether there is a loop in which the frame cannot move.
    pub has_stuck_loop: bool,
    /// In the order of [`indirect_calls`].
    pub calls: &'static [IndirectCall],
    pub callees: Vec<DirectCall>,
}

/// A call of one of the program's own functions.
#[derive(Clone, Copy)]
pub(super) struct DirectCall {
    /// The nearest counted block above it.
    pub block: Block,
    pub callee: usize,
    pub passes_slot: bool,
}

/// An open OSR point at the start of a loop header.
pub(super) struct OpenLoop {
    pub header: Block,
    pub shared: &'static LoopCell,
}

/// As a watch keeps it.
#[derive(Default)]
#[repr(C)]
pub(super) struct IndirectCall {
    pub latest_target: AtomicU64,
    /// How often the target differed from the one before. The first call counts.
    pub changes: AtomicU64,
}

impl Profile {
    pub fn new(
        arena: &Arena,
        compiler: &Compiler,
        graph: &Graph,
        has_osr: bool,
    ) -> Result<Self, CompileError> {
        let (dominance, mut callees, mut indirect, mut size) =
            (graph.dominance(), Vec::new(), 0, 0);
        let mut weigh = |block: Block| {
            let before = size;
            for instruction in graph.block(block).instructions() {
                size += 1;
                match instruction.callee() {
                    Some(callee) if !callee.is_function() => {
                        indirect += usize::from(is_indirect(instruction))
                    }
                    callee => callees.extend(callee.and_then(|callee| compiler.id_of(callee)).map(
                        |callee| {
                            DirectCall {
                                block,
                                callee,
                                passes_slot: instruction
                                    .operands()
                                    .any(|each| each.is(Opcode::LLVMAlloca)),
                            }
                        },
                    )),
                }
            }
            (size - before) as u64
        };
        let weights: Vec<u64> = graph.blocks().map(&mut weigh).collect();
        let mut counted: Vec<(Block, u64)> = Vec::new();
        let mut sums = Vec::new();
        let mut owner = vec![0; graph.blocks().len()];
        for &block in dominance.reverse_postorder() {
            owner[block.as_u32() as usize] = match dominance.immediate_dominator(block) {
                Some(dominator) if !Self::counts(graph, block) => {
                    sums.push((block, graph.predecessors(block).to_vec()));
                    owner[dominator.as_u32() as usize]
                }
                _ => {
                    counted.push((block, 0));
                    counted.len() - 1
                }
            };
            counted[owner[block.as_u32() as usize]].1 += weights[block.as_u32() as usize];
        }
        callees.retain(|call| dominance.is_reachable(call.block));
        for call in &mut callees {
            call.block = counted[owner[call.block.as_u32() as usize]].0;
        }
        let open = |header| {
            Ok(OpenLoop {
                header,
                shared: arena.put(LoopCell::default())?,
            })
        };
        let loops = graph.loop_headers().filter(|_| has_osr).map(open);
        Ok(Self {
            size,
            counters: arena.words(graph.blocks().len())?,
            loops: loops.collect::<Result<_, CompileError>>()?,
            exits: OnceLock::new(),
            frame: None,
            has_stuck_loop: false,
            counted,
            sums,
            calls: arena.put_all((0..indirect).map(|_| IndirectCall::default()))?,
            callees,
        })
    }

    /// Keeps the loops that have a way out.
    pub fn keep_loops(&mut self, mut exits: Vec<Option<Exit>>) {
        self.has_stuck_loop = exits.iter().any(Option::is_none);
        let mut each = exits.iter();
        self.loops
            .retain(|_| each.next().is_some_and(Option::is_some));
        exits.retain(Option::is_some);
        self.exits = exits.into();
    }

    pub fn counted_blocks(&self) -> impl Iterator<Item = Block> {
        self.counted.iter().map(|&(block, _)| block)
    }

    /// Whether `block` has a counter. The count of any other is the sum of its predecessors'.
    pub fn counts(graph: &Graph, block: Block) -> bool {
        let mut ways_in = graph.predecessors(block).iter();
        block == graph.entry()
            || graph.is_loop_header(block)
            || ways_in.any(|&from| graph.successors(from).len() > 1)
    }

    /// Of a counted block.
    pub fn counter(&self, block: Block) -> &AtomicU64 {
        &self.counters[block.as_u32() as usize]
    }

    pub fn count(&self, block: Block) -> u64 {
        self.counter(block).load(Relaxed)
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

    /// How many of the counted blocks have run.
    pub fn paths(&self) -> usize {
        self.counted_blocks()
            .filter(|&block| self.count(block) > 0)
            .count()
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

pub(super) fn indirect_calls(function: ir::Value) -> impl Iterator<Item = ir::Value> {
    function.instructions().filter(|&call| is_indirect(call))
}

fn is_indirect(call: ir::Value) -> bool {
    (call.callee()).is_some_and(|callee| callee.is_instruction() || callee.is_argument())
}
