//! Decides which copy of a block a continuation runs.
//!
//! Entering an inner loop from outside would merge it with the loops around it, and spoil their
//! optimization. So the current iteration of each enclosing loop is finished in a peeled copy, and
//! its back edge then enters the intact loop. A copy's *stage* is the number of enclosing loops
//! whose current iteration is still unfinished.

use alacarte_core::{Block, Function};
use cranelift_entity::SecondaryMap;

#[derive(Default)]
pub(super) struct Stages {
    /// The highest stage at which each block has a copy.
    highest: SecondaryMap<Block, u32>,
    /// The number of peeled loops.
    pub depth: u32,
}

impl Stages {
    /// Peels the loops around `landing` that have at most `limit` instructions.
    pub fn new(function: &Function, landing: Block, limit: usize) -> Self {
        let mut stages = Self::default();
        for each in function.loops().around(landing) {
            let body = &each.blocks[1..];
            let sizes = body
                .iter()
                .map(|&block| function.instructions(block).count());
            if sizes.sum::<usize>() >= limit {
                break;
            }
            stages.depth += 1;
            body.iter().for_each(|&block| stages.highest[block] += 1);
        }
        stages
    }

    /// The stage of the copy of `block` that an edge from a copy at `stage` leads to.
    pub fn enter(&self, stage: u32, block: Block) -> u32 {
        stage.min(self.highest[block])
    }
}
