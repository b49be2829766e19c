//! The OSR mapping between base and opt: everything that plans for either direction share.

use std::ops::{Index, IndexMut};
use std::rc::Rc;

use crate::equalities::Equalities;
use crate::function::{Function, Value};
use crate::history::Correspondence;
use crate::lockstep::Lockstep;
use crate::memory::Memory;
use crate::plan::Item;

pub struct Mapping {
    pub(crate) pair: Pair,
    pub(crate) memory: Memory,
    correspondence: Correspondence,
}

/// The two versions, related in everything but memory.
pub(crate) struct Pair {
    pub functions: BySide<Rc<Function>>,
    pub oracle: Box<dyn AliasOracle>,
    pub equalities: Equalities,
    pub lockstep: Lockstep,
}

impl Mapping {
    pub fn new(
        base: Rc<Function>,
        opt: Rc<Function>,
        correspondence: Correspondence,
        oracle: Box<dyn AliasOracle>,
    ) -> Self {
        let equalities = Equalities::new(&base, &opt, &correspondence);
        let lockstep = Lockstep::new(&base, &opt, &correspondence);
        let pair = Pair {
            functions: BySide([base, opt]),
            oracle,
            equalities,
            lockstep,
        };
        let memory = Memory::new(&pair, &correspondence);
        Self {
            pair,
            memory,
            correspondence,
        }
    }

    pub fn function(&self, side: Side) -> &Function {
        &self.pair.functions[side]
    }

    pub fn correspondence(&self) -> &Correspondence {
        &self.correspondence
    }

    pub fn oracle(&self) -> &dyn AliasOracle {
        &*self.pair.oracle
    }

    /// The values of the other version that may stand in for `value`, where both are available.
    pub fn stand_ins(&self, side: Side, value: Value) -> impl Iterator<Item = Value> {
        self.pair
            .equalities
            .stand_ins(side, value)
            .iter()
            .map(|stand_in| stand_in.value)
    }
}

impl Pair {
    pub fn item(&self, side: Side, value: Value) -> Item {
        Item {
            version: self.functions[side].version(),
            value,
        }
    }
}

/// Alias analysis, which the front end supplies.
pub trait AliasOracle {
    /// What `instruction` may do to the memory that the load or store `access` touches.
    /// Both belong to the version `side`. Freeing memory counts as writing it.
    fn access(&self, side: Side, instruction: Value, access: Value) -> Access;

    /// Whether `instruction` may write or free that memory, judged by addresses alone.
    ///
    /// Alias tags and `noalias` promise something only of the accesses that the program makes, so
    /// they cannot justify one that a plan adds:
    ///
    /// ```llvm
    /// %n = load i32, ptr %p, !tbaa !int
    /// store float 1.0, ptr %q, !tbaa !float    ; %q may be %p, if no `int` is read there again
    /// ```
    fn may_change(&self, side: Side, instruction: Value, access: Value) -> bool;
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Access {
    pub reads: bool,
    pub writes: bool,
}

/// One of the two versions that a mapping relates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Side {
    /// The version before the passes.
    Base,
    /// The version after the passes.
    Opt,
}

impl Side {
    pub(crate) const BOTH: [Self; 2] = [Self::Base, Self::Opt];

    pub(crate) fn other(self) -> Self {
        match self {
            Self::Base => Self::Opt,
            Self::Opt => Self::Base,
        }
    }

    /// `base` or `opt`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Base => "base",
            Self::Opt => "opt",
        }
    }
}

/// The way a transition goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Direction {
    /// From base to opt.
    Up,
    /// From opt to base.
    Down,
}

impl Direction {
    /// Up, then down.
    pub const BOTH: [Self; 2] = [Self::Up, Self::Down];

    /// The version that a transition leaves.
    pub fn source(self) -> Side {
        match self {
            Self::Up => Side::Base,
            Self::Down => Side::Opt,
        }
    }

    /// The version that a transition enters.
    pub fn target(self) -> Side {
        self.source().other()
    }

    /// `up` or `down`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Up => "up",
            Self::Down => "down",
        }
    }
}

/// One `T` for each version.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct BySide<T>(pub [T; 2]);

impl<T> Index<Side> for BySide<T> {
    type Output = T;

    fn index(&self, side: Side) -> &T {
        &self.0[side as usize]
    }
}

impl<T> IndexMut<Side> for BySide<T> {
    fn index_mut(&mut self, side: Side) -> &mut T {
        &mut self.0[side as usize]
    }
}
