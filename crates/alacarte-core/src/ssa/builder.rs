//! How a front end describes a function.

use std::sync::atomic::{AtomicU32, Ordering};

use alacarte_cfg::{Block, Blocks, Cfg};
use cranelift_entity::{EntityRef, PrimaryMap};

use super::body::{BlockData, Body, Effects, Kind, Value, ValueData, VersionId};
use super::function::Function;

/// Takes the arguments, then each block with its instructions, then the constants.
/// Operands may name values that are added later.
#[derive(Default)]
pub struct FunctionBuilder {
    values: PrimaryMap<Value, ValueData>,
    operands: Vec<Value>,
    incoming: Vec<Block>,
    blocks: PrimaryMap<Block, BlockData>,
    successors: Vec<Blocks>,
    unsupported: Option<&'static str>,
}

impl FunctionBuilder {
    /// The counts are estimates, and serve only to save reallocations.
    pub fn with_capacity(values: usize, operands: usize, blocks: usize) -> Self {
        Self {
            values: PrimaryMap::with_capacity(values),
            operands: Vec::with_capacity(operands),
            incoming: Vec::with_capacity(operands),
            blocks: PrimaryMap::with_capacity(blocks),
            successors: Vec::with_capacity(blocks),
            unsupported: None,
        }
    }

    /// See [`Body::unsupported`].
    pub fn refuse(&mut self, reason: &'static str) {
        self.unsupported = Some(reason);
    }

    /// Adds an argument or a constant.
    pub fn leaf(&mut self, kind: Kind, shape: u64) -> Value {
        self.push(kind, Effects::default(), Block::new(0), shape)
    }

    pub fn block(&mut self) -> Block {
        let next = self.values.len() as u32;
        self.successors.push(Blocks::new());
        self.blocks.push(BlockData {
            instructions: next..next,
            first_point: next,
            taken: None,
        })
    }

    /// Appends an instruction to the latest block.
    pub fn instruction(&mut self, kind: Kind, effects: Effects, shape: u64) -> Value {
        let block = Block::new(self.blocks.len() - 1);
        let data = &mut self.blocks[block];
        data.instructions.end += 1;
        data.first_point += u32::from(matches!(kind, Kind::Phi | Kind::Pad));
        self.push(kind, effects, block, shape)
    }

    /// Appends an operand to the latest instruction.
    pub fn operand(&mut self, value: Value) {
        self.incoming(Block::new(0), value);
    }

    /// Appends an operand to the latest instruction, which is a φ.
    pub fn incoming(&mut self, block: Block, value: Value) {
        self.operands.push(value);
        self.incoming.push(block);
        let latest = Value::new(self.values.len() - 1);
        self.values[latest].operands.end += 1;
    }

    /// Appends a successor to the latest block.
    pub fn successor(&mut self, successor: Block) {
        self.successors[self.blocks.len() - 1].push(successor);
    }

    /// Says that the latest block branches on a constant, and so always to `successor`.
    pub fn always_takes(&mut self, successor: Block) {
        let latest = Block::new(self.blocks.len() - 1);
        self.blocks[latest].taken = Some(successor);
    }

    pub fn finish(self) -> Function {
        static VERSIONS: AtomicU32 = AtomicU32::new(0);
        Function::new(Body {
            version: VersionId(VERSIONS.fetch_add(1, Ordering::Relaxed)),
            values: self.values,
            operands: self.operands,
            incoming: self.incoming,
            blocks: self.blocks,
            graph: Cfg::new(self.successors),
            unsupported: self.unsupported,
        })
    }

    fn push(&mut self, kind: Kind, effects: Effects, block: Block, shape: u64) -> Value {
        let next = self.operands.len() as u32;
        self.values.push(ValueData {
            kind,
            effects,
            block,
            operands: next..next,
            shape,
        })
    }
}
