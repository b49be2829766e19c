//! The two versions of a mapping, and the two ways between them.

use std::ops::{Index, IndexMut};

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
