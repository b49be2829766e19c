//! An index-based view of one version of a function.
//!
//! Arguments, instructions and constants share one index space. The instructions of a block are
//! consecutive, so "earlier in the block" is a comparison of indices, and a point is named by the
//! instruction that follows it.

use std::ops::{Deref, Range};

use alacarte_cfg::{Block, Cfg};
use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};

/// The values and blocks of one version of a function.
pub struct Body {
    pub(super) version: VersionId,
    pub(super) values: PrimaryMap<Value, ValueData>,
    pub(super) operands: Vec<Value>,
    /// Parallel to `operands`; meaningful for φ operands only.
    pub(super) incoming: Vec<Block>,
    pub(super) blocks: PrimaryMap<Block, BlockData>,
    pub(super) graph: Cfg,
    pub(super) unsupported: Option<&'static str>,
}

/// An argument, an instruction or a constant.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Value(u32);
entity_impl!(Value, "v");

/// Tells the versions apart when a plan borrows instructions from several.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct VersionId(pub(super) u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Argument,
    Constant,
    /// A constant that is, or contains, undef or poison.
    Undefined,
    Phi,
    /// An exception pad. Like a φ, it gets its value from the edge that enters its block.
    Pad,
    /// A function of its operands alone.
    Pure,
    /// A load that is neither volatile nor atomic. Its operand is the address.
    Load,
    /// Any store. Its operands are the value and the address.
    Store,
    /// A stack slot that is allocated once per activation.
    StaticAlloca,
    Call,
    /// Anything else that cannot be redone, such as `freeze` or an atomic access.
    Opaque,
    Terminator,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Effects {
    pub reads: bool,
    pub writes: bool,
    /// Some operands make it undefined behaviour, as with division.
    pub may_trap: bool,
    /// Well-defined operands can make its result poison, even if it had no flags.
    pub may_poison: bool,
    /// It has a flag such as `nsw` that can make its result poison.
    pub has_poison_flags: bool,
    /// It is volatile or atomic.
    pub ordered: bool,
    /// It means something else in another stack frame.
    pub frame_bound: bool,
    pub returns_twice: bool,
    /// It is a call that the function's return must follow at once.
    pub ends_frame: bool,
    /// Its result cannot be put in memory, so it cannot cross a transition.
    pub intransferable: bool,
}

pub(super) struct ValueData {
    pub kind: Kind,
    pub effects: Effects,
    pub block: Block,
    pub operands: Range<u32>,
    /// See [`Body::shape`].
    pub shape: u64,
}

pub(super) struct BlockData {
    pub instructions: Range<u32>,
    pub first_point: u32,
    /// The one successor that a branch on a constant takes.
    pub taken: Option<Block>,
}

impl Deref for Body {
    type Target = Cfg;

    fn deref(&self) -> &Cfg {
        &self.graph
    }
}

impl Body {
    pub fn version(&self) -> VersionId {
        self.version
    }

    /// Why no transition can enter or leave this function, if none can.
    pub fn unsupported(&self) -> Option<&'static str> {
        self.unsupported
    }

    pub fn values(&self) -> impl DoubleEndedIterator<Item = Value> + ExactSizeIterator + use<> {
        self.values.keys()
    }

    pub fn arguments(&self) -> impl Iterator<Item = Value> {
        self.values()
            .take_while(|&value| self.kind(value) == Kind::Argument)
    }

    pub fn instructions(&self, block: Block) -> impl DoubleEndedIterator<Item = Value> + use<> {
        self.blocks[block].instructions.clone().map(Value)
    }

    /// The instructions of `block` after its φs and its pad.
    pub fn body(&self, block: Block) -> impl DoubleEndedIterator<Item = Value> + use<> {
        let data = &self.blocks[block];
        (data.first_point..data.instructions.end).map(Value)
    }

    /// The first instruction of [`Body::body`].
    pub fn start(&self, block: Block) -> Value {
        Value(self.blocks[block].first_point)
    }

    pub fn phis(&self, block: Block) -> impl Iterator<Item = Value> {
        self.instructions(block)
            .take_while(|&value| self.kind(value) == Kind::Phi)
    }

    pub fn has_pad(&self, block: Block) -> bool {
        self.instructions(block)
            .any(|value| self.kind(value) == Kind::Pad)
    }

    pub fn terminator(&self, block: Block) -> Value {
        Value(self.blocks[block].instructions.end - 1)
    }

    /// The instructions of the reachable blocks, in layout order.
    pub fn reachable_instructions(&self) -> impl Iterator<Item = Value> {
        self.blocks()
            .filter(|&block| self.dominance().is_reachable(block))
            .flat_map(|block| self.instructions(block))
    }

    /// Every point: the place before each non-φ instruction of a reachable block.
    pub fn points(&self) -> impl Iterator<Item = Value> {
        self.reachable_instructions()
            .filter(|&value| self.kind(value) != Kind::Phi)
    }

    /// Where a transition from `point` starts. Nothing can run before a pad, so one that is asked
    /// for there is made just after it.
    pub fn departure(&self, point: Value) -> Value {
        point.max(self.start(self.block(point)))
    }

    pub fn is_point(&self, value: Value) -> bool {
        self.is_instruction(value)
            && self.kind(value) != Kind::Phi
            && self.dominance().is_reachable(self.block(value))
    }

    /// The one successor that a branch on a constant takes.
    pub fn taken(&self, block: Block) -> Option<Block> {
        self.blocks[block].taken
    }

    pub fn kind(&self, value: Value) -> Kind {
        self.values[value].kind
    }

    pub fn effects(&self, value: Value) -> Effects {
        self.values[value].effects
    }

    /// An identity that holds across versions: of a constant, which one it is; of a load or store,
    /// the type accessed in the high half and its alias tags in the low half; of a pure
    /// instruction, its operation, or zero if that has no identity.
    pub fn shape(&self, value: Value) -> u64 {
        self.values[value].shape
    }

    /// The block of an instruction, or the entry block for other values.
    pub fn block(&self, value: Value) -> Block {
        self.values[value].block
    }

    pub fn is_constant(&self, value: Value) -> bool {
        matches!(self.kind(value), Kind::Constant | Kind::Undefined)
    }

    pub fn is_instruction(&self, value: Value) -> bool {
        !self.is_constant(value) && self.kind(value) != Kind::Argument
    }

    /// The operands that are values, in order. Branch targets are [`Cfg::successors`].
    pub fn operands(&self, value: Value) -> &[Value] {
        &self.operands[self.operand_range(value)]
    }

    /// The operands of a φ with the blocks that they come from.
    pub fn incoming(&self, phi: Value) -> impl Iterator<Item = (Block, Value)> {
        let range = self.operand_range(phi);
        self.incoming[range.clone()]
            .iter()
            .copied()
            .zip(self.operands[range].iter().copied())
    }

    pub fn incoming_from(&self, phi: Value, predecessor: Block) -> Option<Value> {
        self.incoming(phi)
            .find(|&(block, _)| block == predecessor)
            .map(|(_, value)| value)
    }

    /// The address of a load or store.
    pub fn address(&self, access: Value) -> Value {
        self.operands(access)[usize::from(self.kind(access) == Kind::Store)]
    }

    /// Whether every path to `point` has defined `value`.
    pub fn is_available(&self, value: Value, point: Value) -> bool {
        let (home, block) = (self.block(value), self.block(point));
        match self.kind(value) {
            Kind::Argument | Kind::Constant | Kind::Undefined => true,
            // The result of an `invoke` exists only along its first edge.
            Kind::Terminator => self.successors(home).first().is_some_and(|&normal| {
                let is_no_other_way_in =
                    |&from: &Block| from == home || self.dominance().dominates(normal, from);
                normal != home
                    && self.dominance().dominates(home, normal)
                    && self.dominance().dominates(normal, block)
                    && self.predecessors(normal).iter().all(is_no_other_way_in)
            }),
            _ if home == block => value < point,
            _ => self.dominance().dominates(home, block),
        }
    }

    /// Marks `seeds` and all that reaches them through pure instructions, and through φs along the
    /// edges that `counts` accepts.
    pub(crate) fn mark_dependencies(
        &self,
        seeds: impl IntoIterator<Item = Value>,
        counts: impl Fn(Block, Block) -> bool,
    ) -> SecondaryMap<Value, bool> {
        let mut marked = SecondaryMap::with_capacity(self.values.len());
        let mut work = Vec::new();
        for seed in seeds {
            work.push(seed);
            while let Some(value) = work.pop() {
                match self.kind(value) {
                    _ if std::mem::replace(&mut marked[value], true) => {}
                    Kind::Pure => work.extend(self.operands(value)),
                    Kind::Phi => {
                        let incoming = self
                            .incoming(value)
                            .filter(|&(from, _)| counts(from, self.block(value)));
                        work.extend(incoming.map(|(_, operand)| operand));
                    }
                    _ => {}
                }
            }
        }
        marked
    }

    /// Whether the result is determined by the operands and the path taken.
    pub(crate) fn is_data_flow(&self, value: Value) -> bool {
        matches!(self.kind(value), Kind::Pure | Kind::Phi)
    }

    pub(crate) fn instruction_range(&self, block: Block) -> Range<usize> {
        let range = &self.blocks[block].instructions;
        range.start as usize..range.end as usize
    }

    /// How many operands all the instructions have together.
    pub(crate) fn operand_count(&self) -> usize {
        self.operands.len()
    }

    pub(crate) fn operand_range(&self, value: Value) -> Range<usize> {
        let range = &self.values[value].operands;
        range.start as usize..range.end as usize
    }
}
