//! The blocks of a function, numbered in their order, with their dominators and loops.

use std::ops::Deref;
use std::rc::Rc;

use alacarte_cfg::{Block, Cfg};
use rustc_hash::FxHashMap;

use crate::{Block as BasicBlock, Opcode, Value};

pub struct Graph {
    cfg: Rc<Cfg>,
    blocks: Vec<BasicBlock>,
}

impl Deref for Graph {
    type Target = Cfg;

    fn deref(&self) -> &Cfg {
        &self.cfg
    }
}

impl Graph {
    pub fn new(function: Value) -> Self {
        let blocks: Vec<_> = function.blocks().collect();
        let numbers: FxHashMap<_, _> = blocks.iter().copied().zip(0..).collect();
        let successors = |block: &BasicBlock| {
            let next = block.terminator().into_iter().flat_map(Value::successors);
            next.map(|next| Block::from_u32(numbers[&next])).collect()
        };
        Self {
            cfg: Rc::new(Cfg::new(blocks.iter().map(successors))),
            blocks,
        }
    }

    /// The graph of a copy of its function.
    pub fn of_copy(&self, copy: Value) -> Self {
        let blocks = copy.blocks().collect();
        Self {
            blocks,
            cfg: self.cfg.clone(),
        }
    }

    pub fn block(&self, block: Block) -> BasicBlock {
        self.blocks[block.as_u32() as usize]
    }

    /// The instructions after the φs and the pad.
    pub fn body(&self, block: Block) -> impl Iterator<Item = Value> + use<> {
        let is_head = |first: &Value| first.is(Opcode::LLVMPHI) || first.is(Opcode::LLVMLandingPad);
        self.block(block).instructions().skip_while(is_head)
    }

    pub fn has_pad(&self, block: Block) -> bool {
        let mut heads = self.block(block).instructions();
        heads
            .find(|first| !first.is(Opcode::LLVMPHI))
            .is_some_and(|first| first.is(Opcode::LLVMLandingPad))
    }

    pub fn loop_headers(&self) -> impl Iterator<Item = Block> {
        let blocks = self.dominance().reverse_postorder().iter().copied();
        blocks.filter(|&block| self.is_loop_header(block))
    }
}
