//! The paper's evaluation figures, from a plan for every point.

use std::collections::BTreeMap;

use crate::function::Kind;
use crate::planner::Planner;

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
    pub fn summarize(&mut self) -> Summary {
        let source = self.source();
        let mut summary = Summary::default();
        for point in source.points() {
            summary.points += 1;
            match self.plan(point) {
                Ok(plan) => {
                    let keep = plan
                        .keep
                        .iter()
                        .filter(|&&v| source.kind(v) != Kind::Argument)
                        .count();
                    summary.feasible += 1;
                    summary.without_compensation += usize::from(plan.steps.is_empty());
                    summary.total_compensation += plan.steps.len();
                    summary.peak_compensation = summary.peak_compensation.max(plan.steps.len());
                    summary.total_keep += keep;
                    summary.peak_keep = summary.peak_keep.max(keep);
                }
                Err(blocker) => *summary.infeasible.entry(blocker.name()).or_default() += 1,
            }
        }
        summary
    }
}
