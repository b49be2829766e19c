//! What a pass can do to a function.

use cranelift_entity::entity_impl;

use super::correspondence::Refinement;

/// A value of the version being optimized. Nodes outlive the values, and the first of them are
/// numbered like the values of base.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Node(u32);
entity_impl!(Node, "n");

/// The six primitive actions of the paper, each with what the correspondence must know about it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// `copy_of` is set for a φ that merges one value.
    Add {
        node: Node,
        copy_of: Option<Node>,
    },
    /// `redundant` says that running the instruction would have left memory as it was.
    Delete {
        node: Node,
        redundant: bool,
    },
    Hoist {
        node: Node,
    },
    Sink {
        node: Node,
    },
    /// One operand changed.
    Replace {
        node: Node,
        old: Node,
        new: Node,
    },
    /// `lasting` is false if `new` may have been rewritten into another value afterwards.
    ReplaceAll {
        old: Node,
        new: Node,
        refines: Refinement,
        lasting: bool,
    },
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ActionCounts {
    pub add: usize,
    pub delete: usize,
    pub hoist: usize,
    pub sink: usize,
    pub replace: usize,
    pub replace_all: usize,
}
