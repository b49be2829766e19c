//! The figures of the paper's tables, for one function and for a program.

use alacarte_core::{Planner, Strategy, Value};
use rustc_hash::FxHashSet;
use serde::Serialize;

#[derive(Serialize)]
pub struct FunctionFigures {
    /// The locations with an endangered variable.
    pub affected: usize,
    pub variables_per_location: Spread,
    /// From the weakest strategy to the strongest. Empty if no location is affected.
    pub strategies: Vec<FunctionRecovery>,
}

#[derive(Serialize)]
pub struct FunctionRecovery {
    pub strategy: &'static str,
    /// The mean, over the affected locations, of the share of endangered variables recovered.
    pub recoverability: f64,
    /// The number of dead values that must be kept, over all locations.
    pub keep: usize,
}

#[derive(Serialize)]
pub struct Summary {
    pub functions: usize,
    pub optimized: usize,
    pub locations: usize,
    pub without_base_value: usize,
    pub live: Figures,
    pub in_scope: Figures,
}

/// All but the first are over the endangered functions.
#[derive(Serialize)]
pub struct Figures {
    pub endangered_functions: usize,
    /// The mean share of affected locations, weighted by the size of base.
    pub affected_weighted: f64,
    pub affected_unweighted: f64,
    /// Of the functions' means, with the peak of any location.
    pub variables_per_location: Spread,
    pub strategies: Vec<Recovery>,
}

#[derive(Serialize)]
pub struct Recovery {
    pub strategy: &'static str,
    /// Weighted by the size of base. It is 1 if nothing is endangered.
    pub recoverability: f64,
    /// The share of functions that keep any value.
    pub keeping_functions: f64,
    /// The size of those functions' keep sets.
    pub keep: Spread,
}

#[derive(Serialize)]
pub struct Spread {
    pub mean: f64,
    pub deviation: f64,
    pub peak: f64,
}

impl FunctionFigures {
    pub(super) fn new(tally: &Counts) -> Self {
        let strategies =
            Strategy::ALL
                .iter()
                .zip(&tally.recovered)
                .map(|(strategy, (recovered, keep))| {
                    let shares = recovered
                        .iter()
                        .zip(&tally.endangered)
                        .map(|(&part, &whole)| part as f64 / whole as f64);
                    FunctionRecovery {
                        strategy: strategy.name(),
                        recoverability: Spread::of(shares).mean,
                        keep: keep.len(),
                    }
                });
        Self {
            affected: tally.endangered.len(),
            variables_per_location: Spread::of(tally.endangered.iter().map(|&count| count as f64)),
            strategies: strategies.collect(),
        }
    }
}

impl Summary {
    pub(super) fn new(functions: &[FunctionReport]) -> Self {
        Self {
            functions: functions.len(),
            optimized: functions
                .iter()
                .filter(|function| function.optimized)
                .count(),
            locations: functions.iter().map(|function| function.locations).sum(),
            without_base_value: functions
                .iter()
                .map(|function| function.without_base_value)
                .sum(),
            live: Figures::new(functions, |function| &function.live),
            in_scope: Figures::new(functions, |function| &function.in_scope),
        }
    }
}

impl Figures {
    fn new(functions: &[FunctionReport], figures: fn(&FunctionReport) -> &FunctionFigures) -> Self {
        let endangered: Vec<_> = functions
            .iter()
            .filter(|function| figures(function).affected > 0)
            .collect();
        let weight: usize = endangered
            .iter()
            .map(|function| function.instructions)
            .sum();
        let weighted = |of: &dyn Fn(&FunctionReport) -> f64| {
            let parts = endangered
                .iter()
                .map(|function| of(function) * function.instructions as f64);
            (weight > 0).then(|| parts.sum::<f64>() / weight as f64)
        };
        let affected = |function: &FunctionReport| {
            figures(function).affected as f64 / function.locations as f64
        };
        let per_location = endangered
            .iter()
            .map(|function| &figures(function).variables_per_location);
        let recovery = |(index, strategy): (usize, &Strategy)| {
            let sizes = endangered
                .iter()
                .map(|function| figures(function).strategies[index].keep as f64);
            let sizes = sizes.filter(|&size| size > 0.0);
            Recovery {
                strategy: strategy.name(),
                recoverability: weighted(&|function| {
                    figures(function).strategies[index].recoverability
                })
                .unwrap_or(1.0),
                keeping_functions: sizes.clone().count() as f64 / endangered.len().max(1) as f64,
                keep: Spread::of(sizes),
            }
        };
        Self {
            endangered_functions: endangered.len(),
            affected_weighted: weighted(&affected).unwrap_or(0.0),
            affected_unweighted: Spread::of(endangered.iter().map(|function| affected(function)))
                .mean,
            variables_per_location: Spread {
                peak: per_location
                    .clone()
                    .map(|spread| spread.peak)
                    .fold(0.0, f64::max),
                ..Spread::of(per_location.map(|spread| spread.mean))
            },
            strategies: Strategy::ALL.iter().enumerate().map(recovery).collect(),
        }
    }
}

impl Spread {
    fn of(samples: impl Iterator<Item = f64> + Clone) -> Self {
        let count = samples.clone().count().max(1) as f64;
        let mean = samples.clone().fold(0.0, |sum, sample| sum + sample) / count;
        let squares = samples
            .clone()
            .fold(0.0, |sum, sample| sum + (sample - mean).powi(2));
        Self {
            mean,
            deviation: (squares / count).sqrt(),
            peak: samples.fold(0.0, f64::max),
        }
    }
}

#[derive(Serialize)]
pub struct FunctionReport {
    pub name: String,
    /// Of base. It is the function's weight in a mean.
    pub instructions: usize,
    pub optimized: bool,
    pub locations: usize,
    /// Pairs of a location and a variable for which not even base has a value, because `mem2reg`
    /// makes no φ for a dead variable.
    pub without_base_value: usize,
    /// For the variables that base still needs, as in the paper.
    pub live: FunctionFigures,
    /// For all variables in scope.
    pub in_scope: FunctionFigures,
}

/// What is counted over the affected locations of one function.
#[derive(Default)]
pub(super) struct Counts {
    /// The number of endangered variables at each.
    endangered: Vec<usize>,
    /// For each strategy: the number recovered at each, and the keep set of the whole function.
    recovered: Vec<(Vec<usize>, FxHashSet<Value>)>,
}

impl Counts {
    pub fn add(&mut self, planners: &mut [Planner], point: Value, values: &[Value]) {
        if values.is_empty() {
            return;
        }
        self.endangered.push(values.len());
        self.recovered.resize_with(planners.len(), Default::default);
        for (planner, (recovered, keep)) in planners.iter_mut().zip(&mut self.recovered) {
            let lands = planner.locate(point).is_ok();
            recovered.push(
                values
                    .iter()
                    .filter(|&&value| lands && planner.provide(value).is_ok())
                    .count(),
            );
            keep.extend(&planner.current().keep);
        }
    }
}
