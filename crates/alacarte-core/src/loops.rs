//! Natural loops.

use rustc_hash::FxHashSet;

use crate::function::{Block, Function};

impl Function {
    /// Whether a retreating edge enters `block`. Every cycle has such a block, reducible or not.
    pub fn is_loop_header(&self, block: Block) -> bool {
        let rank = |block| self.dominance().rank(block);
        (self.predecessors(block).iter()).any(|&from| rank(from) >= rank(block))
    }

    /// The header and the blocks of each natural loop that contains `block`, innermost first.
    pub fn loops_around(&self, block: Block) -> impl Iterator<Item = (Block, FxHashSet<Block>)> {
        let dominance = self.dominance();
        let dominators =
            std::iter::successors(Some(block), |&block| dominance.immediate_dominator(block));
        dominators.filter_map(move |header| {
            let latches = self
                .predecessors(header)
                .iter()
                .filter(|&&p| dominance.dominates(header, p));
            let mut work: Vec<Block> = latches.copied().collect();
            let mut body = FxHashSet::from_iter((!work.is_empty()).then_some(header));
            while let Some(member) = work.pop() {
                if body.insert(member) {
                    work.extend(self.predecessors(member));
                }
            }
            body.contains(&block).then_some((header, body))
        })
    }
}
