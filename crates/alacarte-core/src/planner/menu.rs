//! The paper's evaluation figures, from a plan for every point.

use std::collections::BTreeMap;

use super::Planner;
use super::tally::{Size, Tally};
use crate::ssa::Kind;

/// The figures of one direction under one strategy.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// How many points the source has.
    pub points: usize,
    /// How many of them have a plan.
    pub feasible: usize,
    /// How many plans have no compensation code.
    pub without_compensation: usize,
    /// The instructions of compensation code in all plans together.
    pub total_compensation: usize,
    /// The most instructions in one plan.
    pub peak_compensation: usize,
    /// The sizes of all keep sets together. As in the paper, arguments do not count.
    pub total_keep: usize,
    /// The size of the largest keep set.
    pub peak_keep: usize,
    /// The number of infeasible points for each kind of reason.
    pub infeasible: BTreeMap<&'static str, usize>,
}

impl Summary {
    /// Adds the figures of another function.
    pub fn add(&mut self, other: &Self) {
        self.points += other.points;
        self.feasible += other.feasible;
        self.without_compensation += other.without_compensation;
        self.total_compensation += other.total_compensation;
        self.peak_compensation = self.peak_compensation.max(other.peak_compensation);
        self.total_keep += other.total_keep;
        self.peak_keep = self.peak_keep.max(other.peak_keep);
        for (reason, count) in &other.infeasible {
            *self.infeasible.entry(reason).or_default() += count;
        }
    }
}

impl Planner<'_> {
    /// The figures of the plans of all points. It leaves no current plan.
    pub fn summarize(&mut self) -> Summary {
        let source = self.source();
        let mut summary = Summary::default();
        let mut tally = Tally::new(self);
        let blocks = source.tour().into_iter();
        let instructions = blocks.flat_map(|block| source.instructions(block));
        for point in instructions.filter(|&value| source.kind(value) != Kind::Phi) {
            summary.points += 1;
            match tally.measure(point) {
                Ok(Size { steps, kept }) => {
                    summary.feasible += 1;
                    summary.without_compensation += usize::from(steps == 0);
                    summary.total_compensation += steps;
                    summary.peak_compensation = summary.peak_compensation.max(steps);
                    summary.total_keep += kept;
                    summary.peak_keep = summary.peak_keep.max(kept);
                }
                Err(blocker) => *summary.infeasible.entry(blocker.name()).or_default() += 1,
            }
        }
        summary
    }
}
