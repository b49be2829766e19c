//! The edges of a graph, and the analyses that follow from them.

use std::sync::OnceLock;

use cranelift_entity::{EntityRef, PrimaryMap};

use crate::block::{Block, Blocks};
use crate::dominance::Dominance;
use crate::loops::Loops;

pub struct Cfg {
    successors: PrimaryMap<Block, Blocks>,
    predecessors: PrimaryMap<Block, Blocks>,
    dominance: Dominance,
    loops: OnceLock<Loops>,
}

impl Cfg {
    /// Takes the successors of each block. There must be at least one block.
    pub fn new(successors: impl IntoIterator<Item = Blocks>) -> Self {
        let successors: PrimaryMap<Block, Blocks> = successors.into_iter().collect();
        let dominance = Dominance::new(successors.len(), |block| &successors[block]);
        let mut predecessors: PrimaryMap<Block, Blocks> =
            successors.keys().map(|_| Blocks::new()).collect();
        for &block in dominance.reverse_postorder() {
            for &successor in &successors[block] {
                if predecessors[successor].last() != Some(&block) {
                    predecessors[successor].push(block);
                }
            }
        }
        Self {
            successors,
            predecessors,
            dominance,
            loops: OnceLock::new(),
        }
    }

    pub fn blocks(&self) -> impl DoubleEndedIterator<Item = Block> + ExactSizeIterator + use<> {
        self.successors.keys()
    }

    pub fn entry(&self) -> Block {
        Block::new(0)
    }

    /// In the order of the terminator's edges, repeats included.
    pub fn successors(&self, block: Block) -> &[Block] {
        &self.successors[block]
    }

    /// The reachable predecessors, each once.
    pub fn predecessors(&self, block: Block) -> &[Block] {
        &self.predecessors[block]
    }

    pub fn dominance(&self) -> &Dominance {
        &self.dominance
    }

    pub fn loops(&self) -> &Loops {
        (self.loops).get_or_init(|| Loops::new(&self.dominance, &self.predecessors))
    }

    /// Whether a retreating edge enters `block`. Every cycle has such a block, reducible or not.
    pub fn is_loop_header(&self, block: Block) -> bool {
        let rank = |block| self.dominance.rank(block);
        (self.predecessors(block).iter()).any(|&from| rank(from) >= rank(block))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn graph(edges: &[&[usize]]) -> Cfg {
        Cfg::new(
            edges
                .iter()
                .map(|to| to.iter().copied().map(Block::new).collect()),
        )
    }

    fn headers_around(graph: &Cfg, block: usize) -> Vec<usize> {
        let around = graph.loops().around(Block::new(block));
        around.map(|each| each.header.index()).collect()
    }

    #[test]
    fn loops_nest() {
        let graph = graph(&[&[1], &[2, 5], &[3], &[2, 4], &[1], &[]]);
        assert_eq!(headers_around(&graph, 3), [2, 1]);
        assert_eq!(headers_around(&graph, 4), [1]);
        assert_eq!(headers_around(&graph, 5), [0; 0]);
        assert_eq!(graph.loops().depth(Block::new(3)), 2);
    }

    #[test]
    fn an_irreducible_cycle_has_a_header_and_is_no_natural_loop() {
        let graph = graph(&[&[1, 2], &[2], &[1]]);
        let headers = graph.blocks().filter(|&block| graph.is_loop_header(block));
        assert_eq!(headers.count(), 1);
        assert!(graph.loops().all().is_empty());
    }
}
