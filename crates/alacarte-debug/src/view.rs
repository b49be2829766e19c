//! An LLVM function as an index-based graph with its loops.
//!
//! Only the instructions that the program needs have operands here, so a value that nothing but
//! markers uses is not live.

use alacarte_core::{Block, Effects, Function, FunctionBuilder, Kind, Value};
use alacarte_llvm::ir::{self, Opcode};
use cranelift_entity::{EntityRef, SecondaryMap};
use rustc_hash::FxHashMap;

pub struct View {
    pub graph: Function,
    handles: Vec<ir::Value>,
    indices: FxHashMap<ir::Value, Value>,
    is_needed: Vec<bool>,
    pub loops: Vec<Loop>,
    innermost: SecondaryMap<Block, Option<usize>>,
}

/// A natural loop.
pub struct Loop {
    pub header: Block,
    /// In reverse postorder.
    pub blocks: Vec<Block>,
    pub is_innermost: bool,
    outer: Option<usize>,
    depth: u32,
}

impl View {
    pub fn new(function: ir::Value) -> Self {
        let blocks: Vec<_> = function.blocks().collect();
        let block_indices: FxHashMap<_, _> = blocks
            .iter()
            .enumerate()
            .map(|(index, &block)| (block, Block::new(index)))
            .collect();
        let mut handles: Vec<_> = function.arguments().collect();
        let arguments = handles.len();
        handles.extend(blocks.iter().flat_map(|block| block.instructions()));
        let indices: FxHashMap<_, _> = handles
            .iter()
            .enumerate()
            .map(|(index, &value)| (value, Value::new(index)))
            .collect();

        let mut is_needed = vec![false; handles.len()];
        let mut work: Vec<_> = handles[arguments..]
            .iter()
            .copied()
            .filter(|i| i.is_essential())
            .collect();
        while let Some(value) = work.pop() {
            if let Some(index) = indices.get(&value).map(|index| index.index())
                && !std::mem::replace(&mut is_needed[index], true)
                && index >= arguments
            {
                work.extend(value.operands());
            }
        }

        let mut builder = FunctionBuilder::default();
        for _ in 0..arguments {
            builder.leaf(Kind::Argument, 0);
        }
        for block in blocks {
            builder.block();
            for instruction in block.instructions() {
                let kind = kind(instruction);
                if !is_needed[builder.instruction(kind, Effects::default(), 0).index()] {
                    continue;
                }
                if kind == Kind::Phi {
                    for (from, value) in instruction.incoming() {
                        indices
                            .get(&value)
                            .inspect(|&&value| builder.incoming(block_indices[&from], value));
                    }
                } else {
                    let operands = instruction
                        .operands()
                        .filter_map(|value| indices.get(&value));
                    operands.for_each(|&value| builder.operand(value));
                }
            }
            block
                .terminator()
                .into_iter()
                .flat_map(ir::Value::successors)
                .for_each(|successor| builder.successor(block_indices[&successor]));
        }
        let graph = builder.finish();
        let mut view = Self {
            graph,
            handles,
            indices,
            is_needed,
            loops: Vec::new(),
            innermost: SecondaryMap::new(),
        };
        view.find_loops();
        view
    }

    pub fn handle(&self, value: Value) -> ir::Value {
        self.handles[value.index()]
    }

    /// `None` for a constant, and for an instruction that is younger than the view.
    pub fn index(&self, value: ir::Value) -> Option<Value> {
        self.indices.get(&value).copied()
    }

    pub fn instructions(&self, block: Block) -> impl DoubleEndedIterator<Item = ir::Value> {
        self.graph
            .instructions(block)
            .map(|value| self.handle(value))
    }

    pub fn start(&self, block: Block) -> ir::Value {
        self.handle(self.graph.start(block))
    }

    pub fn terminator(&self, block: Block) -> ir::Value {
        self.handle(self.graph.terminator(block))
    }

    /// The reachable blocks, in layout order.
    pub fn blocks(&self) -> impl Iterator<Item = Block> {
        self.graph
            .blocks()
            .filter(|&block| self.graph.dominance().is_reachable(block))
    }

    /// Whether the program computes `value` for its own sake.
    pub fn is_needed(&self, value: ir::Value) -> bool {
        self.index(value)
            .is_none_or(|index| self.is_needed[index.index()])
    }

    pub fn is_available(&self, value: ir::Value, point: Value) -> bool {
        self.index(value)
            .is_none_or(|index| self.graph.is_available(index, point))
    }

    /// The index in `loops` of the innermost loop around `block`.
    pub fn loop_of(&self, block: Block) -> Option<usize> {
        self.innermost[block]
    }

    /// Whether `header` begins a loop and `block` is in it.
    pub fn is_in_loop_of(&self, block: Block, header: Block) -> bool {
        let mut around =
            std::iter::successors(self.innermost[block], |&index| self.loops[index].outer);
        around.any(|index| self.loops[index].header == header)
    }

    pub fn depth(&self, block: Block) -> u32 {
        self.innermost[block].map_or(0, |index| self.loops[index].depth)
    }

    /// Outer headers come first in reverse postorder, so inner loops overwrite their claims.
    fn find_loops(&mut self) {
        let dominance = self.graph.dominance();
        for &header in dominance.reverse_postorder() {
            let predecessors = self.graph.predecessors(header).iter().copied();
            let mut work: Vec<_> = predecessors
                .filter(|&p| dominance.dominates(header, p))
                .collect();
            if work.is_empty() {
                continue;
            }
            let (this, depth) = (Some(self.loops.len()), self.depth(header) + 1);
            let outer = std::mem::replace(&mut self.innermost[header], this);
            if let Some(outer) = outer {
                self.loops[outer].is_innermost = false;
            }
            let mut blocks = vec![header];
            while let Some(block) = work.pop() {
                if std::mem::replace(&mut self.innermost[block], this) != this {
                    blocks.push(block);
                    work.extend(self.graph.predecessors(block));
                }
            }
            blocks.sort_by_key(|&block| dominance.rank(block));
            self.loops.push(Loop {
                header,
                blocks,
                is_innermost: true,
                outer,
                depth,
            });
        }
    }
}

fn kind(instruction: ir::Value) -> Kind {
    match instruction.opcode() {
        Some(Opcode::LLVMPHI) => Kind::Phi,
        Some(Opcode::LLVMLandingPad) => Kind::Pad,
        Some(Opcode::LLVMInvoke | Opcode::LLVMCallBr) => Kind::Terminator,
        Some(Opcode::LLVMAlloca) if instruction.is_static_alloca() => Kind::StaticAlloca,
        _ => Kind::Opaque,
    }
}
