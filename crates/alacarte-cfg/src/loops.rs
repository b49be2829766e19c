//! The forest of natural loops.

use cranelift_entity::{PrimaryMap, SecondaryMap};

use crate::block::{Block, Blocks};
use crate::dominance::Dominance;

#[derive(Default)]
pub struct Loops {
    all: Vec<Loop>,
    innermost: SecondaryMap<Block, Option<usize>>,
}

pub struct Loop {
    pub header: Block,
    /// In reverse postorder, with those of inner loops.
    pub blocks: Vec<Block>,
    pub is_innermost: bool,
    outer: Option<usize>,
    depth: u32,
}

impl Loops {
    /// Outer headers come first in reverse postorder, so inner loops overwrite their claims.
    pub(crate) fn new(dominance: &Dominance, predecessors: &PrimaryMap<Block, Blocks>) -> Self {
        let mut loops = Self::default();
        for &header in dominance.reverse_postorder() {
            let ways_in = predecessors[header].iter().copied();
            let mut work: Vec<_> = ways_in
                .filter(|&from| dominance.dominates(header, from))
                .collect();
            if work.is_empty() {
                continue;
            }
            let (this, depth) = (Some(loops.all.len()), loops.depth(header) + 1);
            let outer = std::mem::replace(&mut loops.innermost[header], this);
            if let Some(outer) = outer {
                loops.all[outer].is_innermost = false;
            }
            let mut blocks = vec![header];
            while let Some(block) = work.pop() {
                if std::mem::replace(&mut loops.innermost[block], this) != this {
                    blocks.push(block);
                    work.extend(&predecessors[block]);
                }
            }
            blocks.sort_by_key(|&block| dominance.rank(block));
            loops.all.push(Loop {
                header,
                blocks,
                is_innermost: true,
                outer,
                depth,
            });
        }
        loops
    }

    /// Each after those around it.
    pub fn all(&self) -> &[Loop] {
        &self.all
    }

    /// The index in [`Loops::all`] of the innermost loop around `block`.
    pub fn index_of(&self, block: Block) -> Option<usize> {
        self.innermost[block]
    }

    /// The loops that contain `block`, innermost first.
    pub fn around(&self, block: Block) -> impl Iterator<Item = &Loop> {
        let indices = std::iter::successors(self.innermost[block], |&index| self.all[index].outer);
        indices.map(|index| &self.all[index])
    }

    /// Whether `header` begins a loop and `block` is in it.
    pub fn contains(&self, header: Block, block: Block) -> bool {
        self.around(block).any(|each| each.header == header)
    }

    pub fn depth(&self, block: Block) -> u32 {
        self.around(block).next().map_or(0, |each| each.depth)
    }
}
