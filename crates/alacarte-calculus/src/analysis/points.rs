//! Sets of program points.

use fixedbitset::FixedBitSet;

use crate::language::Point;

/// A subset of the points `1..=size` of one program.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct PointSet(FixedBitSet);

impl PointSet {
    pub fn of(size: usize, points: impl IntoIterator<Item = Point>) -> Self {
        let mut bits = FixedBitSet::with_capacity(size + 1);
        points.into_iter().for_each(|point| bits.insert(point));
        Self(bits)
    }

    pub fn all_or_none(size: usize, all: bool) -> Self {
        let none = Self::of(size, []);
        if all { none.complement() } else { none }
    }

    pub fn contains(&self, point: Point) -> bool {
        self.0.contains(point)
    }

    /// Returns whether the point is new.
    pub fn insert(&mut self, point: Point) -> bool {
        !self.0.put(point)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_clear()
    }

    pub fn meets(&self, other: &Self) -> bool {
        !self.0.is_disjoint(&other.0)
    }

    /// The point of a set that has exactly one.
    pub fn only(&self) -> Option<Point> {
        self.0
            .minimum()
            .filter(|&first| self.0.maximum() == Some(first))
    }

    pub fn iter(&self) -> impl Iterator<Item = Point> {
        self.0.ones()
    }

    pub fn complement(mut self) -> Self {
        self.0.toggle_range(1..);
        self
    }

    pub fn and(mut self, other: &Self) -> Self {
        self.0.intersect_with(&other.0);
        self
    }

    pub fn or(mut self, other: &Self) -> Self {
        self.0.union_with(&other.0);
        self
    }

    pub fn without(mut self, other: &Self) -> Self {
        self.0.difference_with(&other.0);
        self
    }
}
