//! Measured figures, and the ratios and means that are reported of them.

use std::fmt;

use anyhow::Result;

use crate::session::Session;

/// One row of the benchmark. Every figure is a cost, so a lower ratio is better.
pub struct Measure {
    /// Selects it on the command line.
    pub key: &'static str,
    pub title: &'static str,
    pub unit: &'static str,
    /// For the geometric mean of the ratios. A row without one is only reported.
    pub target: Option<Target>,
    /// Takes one repetition, with the same subjects and labels every time.
    pub take: fn(&mut Session) -> Result<Vec<Comparison>>,
}

#[derive(Clone, Copy)]
pub enum Target {
    AtMost(f64),
    Below(f64),
}

/// Our figure for one subject, beside the others'.
#[derive(Clone)]
pub struct Comparison {
    pub subject: &'static str,
    pub ours: Figure,
    /// The ratio is taken against the best of these.
    pub rivals: Vec<Figure>,
    /// Shown, but no part of the ratio.
    pub context: Vec<Figure>,
}

#[derive(Clone, Copy)]
pub struct Figure {
    pub label: &'static str,
    pub value: f64,
}

/// A measure with its results.
pub struct Row {
    pub measure: &'static Measure,
    pub comparisons: Vec<Comparison>,
}

impl Row {
    /// Takes the median of each figure over one or more repetitions.
    pub fn from_repetitions(measure: &'static Measure, takes: &[Vec<Comparison>]) -> Self {
        let mut comparisons = takes[0].clone();
        for (subject, comparison) in comparisons.iter_mut().enumerate() {
            let Comparison {
                ours,
                rivals,
                context,
                ..
            } = comparison;
            let figures = [ours].into_iter().chain(rivals).chain(context);
            for (column, figure) in figures.enumerate() {
                let repeated = takes
                    .iter()
                    .filter_map(|take| take[subject].figures().nth(column));
                figure.value = median(repeated.map(|figure| figure.value).collect());
            }
        }
        Self {
            measure,
            comparisons,
        }
    }

    pub fn geometric_mean(&self) -> f64 {
        let logarithms = self.comparisons.iter().map(|each| each.ratio().ln());
        (logarithms.sum::<f64>() / self.comparisons.len() as f64).exp()
    }
}

impl Comparison {
    pub fn pair(subject: &'static str, ours: Figure, rival: Figure) -> Self {
        Self {
            subject,
            ours,
            rivals: vec![rival],
            context: Vec::new(),
        }
    }

    pub fn ratio(&self) -> f64 {
        let rivals = self.rivals.iter().map(|figure| figure.value);
        self.ours.value / rivals.fold(f64::INFINITY, f64::min)
    }

    pub fn figures(&self) -> impl Iterator<Item = &Figure> {
        [&self.ours]
            .into_iter()
            .chain(&self.rivals)
            .chain(&self.context)
    }
}

impl Figure {
    pub fn new(label: &'static str, value: f64) -> Self {
        Self { label, value }
    }
}

impl Target {
    pub fn bound(self) -> f64 {
        let (Self::AtMost(bound) | Self::Below(bound)) = self;
        bound
    }

    pub fn is_met_by(self, ratio: f64) -> bool {
        match self {
            Self::AtMost(bound) => ratio <= bound,
            Self::Below(bound) => ratio < bound,
        }
    }
}

impl fmt::Display for Target {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::AtMost(bound) => write!(formatter, "at most {bound}"),
            Self::Below(bound) => write!(formatter, "below {bound}"),
        }
    }
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    f64::midpoint(values[(values.len() - 1) / 2], values[values.len() / 2])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn comparison([ours, first, second, context]: [f64; 4]) -> Comparison {
        Comparison {
            subject: "subject",
            ours: Figure::new("ours", ours),
            rivals: vec![Figure::new("first", first), Figure::new("second", second)],
            context: vec![Figure::new("context", context)],
        }
    }

    #[test]
    fn the_mean_is_of_medians_against_the_best_rival() {
        let takes = [
            [[1.0, 4.0, 9.0, 0.1], [2.0, 7.0, 1.0, 0.1]],
            [[50.0, 8.0, 9.0, 0.1], [2.0, 7.0, 1.0, 0.1]],
            [[1.0, 8.0, 9.0, 0.1], [0.5, 7.0, 1.0, 0.1]],
        ];
        let takes = takes.map(|take| take.map(comparison).to_vec());
        let row = Row::from_repetitions(&crate::measures::ALL[0], &takes);
        let ratios: Vec<_> = row.comparisons.iter().map(Comparison::ratio).collect();
        assert_eq!(ratios, [0.125, 2.0]);
        assert!((row.geometric_mean() - 0.5).abs() < 1e-12);
    }
}
