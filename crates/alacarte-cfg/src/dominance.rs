//! The dominator tree, numbered so that a dominance query takes constant time.

use cranelift_entity::EntityRef;

use crate::block::Block;

pub struct Dominance {
    reverse_postorder: Vec<Block>,
    /// Each block's index in `reverse_postorder`, or `UNREACHABLE`.
    rank: Vec<u32>,
    /// By rank.
    parent: Vec<u32>,
    /// By block: the preorder numbers of its subtree. Empty for an unreachable block.
    subtree: Vec<(u32, u32)>,
}

const UNREACHABLE: u32 = u32::MAX;

impl Dominance {
    /// Uses the iterative algorithm of Cooper, Harvey and Kennedy. Block 0 is the entry.
    pub(crate) fn new<'a>(count: usize, successors: impl Fn(Block) -> &'a [Block]) -> Self {
        let reverse_postorder = reverse_postorder(count, &successors);
        let mut rank = vec![UNREACHABLE; count];
        for (index, block) in reverse_postorder.iter().enumerate() {
            rank[block.index()] = index as u32;
        }
        let mut parent = vec![UNREACHABLE; reverse_postorder.len()];
        parent[0] = 0;
        // The predecessor that each block last heard from. Its parent so far is above that one, and may
        // be far above, as for a label that every statement jumps to. So the climb starts from there.
        let mut latest = vec![UNREACHABLE; parent.len()];
        let mut changed = true;
        while std::mem::take(&mut changed) {
            latest.fill(UNREACHABLE);
            for (from, &block) in reverse_postorder.iter().enumerate() {
                for successor in successors(block) {
                    let to = rank[successor.index()] as usize;
                    let common = match (parent[to], std::mem::replace(&mut latest[to], from as u32))
                    {
                        (UNREACHABLE, _) => from as u32,
                        (known, UNREACHABLE) => common_ancestor(&parent, known, from as u32),
                        (known, other) => known.min(common_ancestor(&parent, other, from as u32)),
                    };
                    changed |= std::mem::replace(&mut parent[to], common) != common;
                }
            }
        }
        let mut size = vec![1; parent.len()];
        for child in (1..parent.len()).rev() {
            size[parent[child] as usize] += size[child];
        }
        let mut subtree = vec![(UNREACHABLE, 0); count];
        let mut next_free = vec![1; parent.len()];
        subtree[0] = (0, size[0]);
        for child in 1..parent.len() {
            let start = next_free[parent[child] as usize];
            next_free[parent[child] as usize] += size[child];
            next_free[child] = start + 1;
            subtree[reverse_postorder[child].index()] = (start, start + size[child]);
        }
        Self {
            reverse_postorder,
            rank,
            parent,
            subtree,
        }
    }

    /// The reachable blocks, each after its dominators.
    pub fn reverse_postorder(&self) -> &[Block] {
        &self.reverse_postorder
    }

    /// The reachable blocks, each followed by all those that it dominates.
    pub fn preorder(&self) -> Vec<Block> {
        let mut blocks = self.reverse_postorder.clone();
        for &block in &self.reverse_postorder {
            blocks[self.subtree[block.index()].0 as usize] = block;
        }
        blocks
    }

    /// How many blocks `block` dominates, itself included.
    pub(crate) fn weight(&self, block: Block) -> u32 {
        let (start, end) = self.subtree[block.index()];
        end.saturating_sub(start)
    }

    /// The index of a reachable block in the reverse postorder. Every cycle has an edge along
    /// which the rank does not rise.
    pub fn rank(&self, block: Block) -> u32 {
        self.rank[block.index()]
    }

    pub fn is_reachable(&self, block: Block) -> bool {
        self.rank(block) != UNREACHABLE
    }

    /// False if either block is unreachable.
    pub fn dominates(&self, dominator: Block, block: Block) -> bool {
        let (start, end) = self.subtree[dominator.index()];
        (start..end).contains(&self.subtree[block.index()].0)
    }

    pub fn immediate_dominator(&self, block: Block) -> Option<Block> {
        let rank = self.rank(block);
        (rank != 0 && rank != UNREACHABLE)
            .then(|| self.reverse_postorder[self.parent[rank as usize] as usize])
    }
}

fn common_ancestor(parent: &[u32], mut left: u32, mut right: u32) -> u32 {
    while left != right {
        if left > right {
            left = parent[left as usize];
        } else {
            right = parent[right as usize];
        }
    }
    left
}

fn reverse_postorder<'a>(count: usize, successors: &impl Fn(Block) -> &'a [Block]) -> Vec<Block> {
    let entry = Block::new(0);
    let mut seen = vec![false; count];
    seen[0] = true;
    let mut order = Vec::with_capacity(count);
    let mut stack = vec![(entry, successors(entry).iter())];
    while let Some((block, rest)) = stack.last_mut() {
        match rest.next_back() {
            Some(&next) if !std::mem::replace(&mut seen[next.index()], true) => {
                stack.push((next, successors(next).iter()));
            }
            Some(_) => {}
            None => {
                order.push(*block);
                stack.pop();
            }
        }
    }
    order.reverse();
    order
}
