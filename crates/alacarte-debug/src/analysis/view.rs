//! An LLVM function as an index-based graph with its loops.
//!
//! Only the instructions that the program needs have operands here, so a value that nothing but
//! markers uses is not live.

use alacarte_cfg::Loop;
use alacarte_core::{Block, Effects, Function, FunctionBuilder, Kind, Value};
use alacarte_ir::{self as ir, Opcode};
use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;

pub struct View {
    pub graph: Function,
    handles: Vec<ir::Value>,
    indices: FxHashMap<ir::Value, Value>,
    is_needed: Vec<bool>,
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
        Self {
            graph: builder.finish(),
            handles,
            indices,
            is_needed,
        }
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

    pub fn body(&self, cycle: &Loop) -> impl Iterator<Item = ir::Value> {
        (cycle.blocks.iter()).flat_map(|&block| self.instructions(block))
    }

    /// The blocks that each iteration of `cycle` passes on its way to the last.
    pub fn spine(&self, cycle: &Loop) -> impl Iterator<Item = Block> {
        let latch = cycle.blocks[cycle.blocks.len() - 1];
        let blocks = cycle.blocks.iter().copied();
        blocks.filter(move |&block| self.graph.dominance().dominates(block, latch))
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
