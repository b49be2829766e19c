//! What all passes together have made of base.

use crate::ssa::{Block, Value};

/// How base and opt relate.
#[derive(Clone, Debug, Default)]
pub struct Correspondence {
    /// Pairs of a base and an opt block that any run enters equally often, in the same order.
    pub blocks: Vec<(Block, Block)>,
    /// Base blocks whose branch opt no longer mirrors, because it was dead or was merged.
    pub rewired: Vec<Block>,
    /// Base blocks that run, but only on a detour from a rewired block.
    /// A reachable base block that is neither here nor in `blocks` never runs.
    pub bypassed: Vec<Block>,
    pub twins: Vec<Twin>,
    pub equalities: Vec<Equality>,
    /// Deleted instructions of base whose writes changed nothing.
    pub redundant: Vec<Value>,
}

impl Correspondence {
    /// Whether plans that go up take base's arithmetic to wrap. If so, code that leaves through one
    /// must be compiled without `nsw`, `inbounds` and the other flags that make poison.
    pub fn assumes_wrapping(&self) -> bool {
        self.equalities
            .iter()
            .any(|equality| equality.refines == Refinement::Wrapping)
    }
}

/// The same instruction in both versions. That does not make it the same value.
#[derive(Clone, Copy, Debug)]
pub struct Twin {
    pub base: Value,
    pub opt: Value,
    pub moved: bool,
}

/// Wherever the two versions are in step and both values are available, `opt` refines `base`.
/// Two base values that one opt value refines are equal wherever both are available, if defined.
#[derive(Clone, Copy, Debug)]
pub struct Equality {
    pub base: Value,
    pub opt: Value,
    pub origin: Origin,
    pub refines: Refinement,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Origin {
    Twin,
    Replacement,
    Copy,
}

/// How much better defined a value may be than the one it replaces, given exactly equal operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Refinement {
    None,
    /// They are the same if arithmetic wraps instead of making poison.
    Wrapping,
    Any,
}
