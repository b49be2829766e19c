//! The edges of a graph, and the analyses that follow from them.

use std::sync::OnceLock;

use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};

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

    /// The reachable blocks in a preorder of the dominator tree, but with side exits put off until
    /// the way that they leave has been followed to its end. Consecutive blocks then have much the
    /// same values live, which an early `return` and the statement after it do not.
    ///
    /// A side exit is a subtree that leads to none of its siblings, and is not the largest of them.
    pub fn tour(&self) -> Vec<Block> {
        let dominance = &self.dominance;
        let mut blocks = dominance.preorder();
        let mut largest_child = SecondaryMap::<Block, Option<Block>>::new();
        let mut rejoins = SecondaryMap::<Block, bool>::new();
        let mut ancestors: Vec<Block> = Vec::new();
        for &block in &blocks {
            if let Some(parent) = dominance.immediate_dominator(block) {
                while ancestors.pop_if(|last| *last != parent).is_some() {}
                let largest = largest_child[parent].get_or_insert(block);
                if dominance.weight(block) > dominance.weight(*largest) {
                    *largest = block;
                }
            }
            ancestors.push(block);
            for &next in self.successors(block) {
                let Some(fork) = dominance.immediate_dominator(next) else {
                    continue;
                };
                let below = ancestors.partition_point(|&above| dominance.dominates(above, fork));
                if let Some(&branch) = ancestors.get(below).filter(|&&branch| branch != next) {
                    rejoins[branch] = true;
                }
            }
        }
        let mut rounds = SecondaryMap::<Block, u32>::new();
        for &block in &blocks {
            if let Some(parent) = dominance.immediate_dominator(block) {
                let is_side_exit = !rejoins[block] && largest_child[parent] != Some(block);
                rounds[block] = rounds[parent] + u32::from(is_side_exit);
            }
        }
        blocks.sort_by_key(|&block| rounds[block]);
        blocks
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
    fn a_tour_takes_diamonds_in_its_stride_and_early_returns_last() {
        let graph = graph(&[&[1, 2], &[], &[3, 4], &[5], &[5], &[6, 7], &[], &[8], &[]]);
        let tour: Vec<_> = graph.tour().into_iter().map(Block::index).collect();
        assert_eq!(tour, [0, 2, 3, 4, 5, 7, 8, 1, 6]);
    }

    #[test]
    fn a_dominator_is_on_every_path() {
        let mut state = 1_u64;
        let mut random = |below: usize| {
            state = state
                .wrapping_mul(6_364_136_223_846_793_005)
                .wrapping_add(1);
            (state >> 33) as usize % below
        };
        for count in (2..14).cycle().take(5000) {
            let successors = |_| (0..=random(3)).map(|_| Block::new(random(count))).collect();
            let graph = Cfg::new((0..count).map(successors));
            for avoided in graph.blocks() {
                let (mut reached, mut work) = (vec![false; count], vec![graph.entry()]);
                while let Some(block) = work.pop() {
                    if block != avoided && !std::mem::replace(&mut reached[block.index()], true) {
                        work.extend(graph.successors(block));
                    }
                }
                for &block in graph.dominance().reverse_postorder() {
                    let dominates = graph.dominance().dominates(avoided, block);
                    assert_eq!(dominates, !reached[block.index()]);
                }
            }
        }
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
