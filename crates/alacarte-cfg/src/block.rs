//! The nodes of a graph.

use cranelift_entity::entity_impl;
use smallvec::SmallVec;

/// Blocks are numbered in layout order, and block 0 is the entry.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Block(u32);
entity_impl!(Block, "block");

/// The neighbours of a block.
pub type Blocks = SmallVec<[Block; 2]>;
