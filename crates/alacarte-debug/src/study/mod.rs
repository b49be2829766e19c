//! The paper's case study: which source variables the passes endanger, and how many of them
//! `reconstruct` recovers.
//!
//! A *location* is a point of opt whose landing point in base begins a source line. A variable in
//! scope there is *endangered* if the value that base gives it is no constant and is not live in opt.

mod figures;
mod line;
mod locations;
mod survey;

use std::rc::Rc;

use alacarte_core::{ActionCounts, Direction, Operand, Planner, Value};
use alacarte_llvm::internal::{Edge, Optimizer, View};
use alacarte_llvm::{Passes, Strategy, ir};
use rustc_hash::FxHashSet;
use serde::Serialize;

pub use figures::{Figures, FunctionFigures, FunctionRecovery, Recovery, Spread, Summary};
pub use line::{Explanation, LineReport, LocationReport, Outcome, explain};
use locations::{Binding, Locations};
pub use survey::{Location, survey};

#[derive(Serialize)]
pub struct Report {
    schema: u32,
    pub passes: String,
    /// The strategy that the user asked for. The figures are given for all.
    pub strategy: &'static str,
    pub summary: Summary,
    pub functions: Vec<FunctionReport>,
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

impl Report {
    /// The functions must be base versions, as [`Optimizer::prepare`] makes them.
    pub fn new(
        optimizer: &Optimizer,
        functions: &[ir::Value],
        passes: &Passes,
        strategy: Strategy,
    ) -> Self {
        let study = |&function| {
            FunctionReport::new(&optimizer.optimize(Rc::new(View::read(function)), passes))
        };
        let functions: Vec<_> = functions.iter().map(study).collect();
        let summary = Summary::new(&functions);
        Self {
            schema: 1,
            passes: passes.to_string(),
            strategy: strategy.name(),
            summary,
            functions,
        }
    }
}

impl FunctionReport {
    fn new(edge: &Edge) -> Self {
        let locations = Locations::new(edge);
        let planner = |&strategy| edge.mapping.planner(Direction::Down, strategy);
        let mut planners: Vec<_> = Strategy::ALL.iter().map(planner).collect();
        let mut judge = planner(&Strategy::Live);
        let (mut live, mut in_scope) = (Tally::default(), Tally::default());
        let (mut count, mut without_base_value) = (0, 0);
        for (point, bindings) in locations.iter() {
            count += 1;
            without_base_value += bindings
                .iter()
                .filter(|binding| binding.value.is_none())
                .count();
            let endangered: Vec<_> = bindings
                .iter()
                .filter_map(|b| Some((b, endangered(&mut judge, point, b)?)))
                .collect();
            let needed = endangered.iter().filter(|(binding, _)| binding.is_live);
            live.add(
                &mut planners,
                point,
                &needed.map(|&(_, value)| value).collect::<Vec<_>>(),
            );
            in_scope.add(
                &mut planners,
                point,
                &endangered
                    .iter()
                    .map(|&(_, value)| value)
                    .collect::<Vec<_>>(),
            );
        }
        Self {
            name: edge.base.function.name(),
            instructions: edge.base.size().0,
            optimized: edge.counts != ActionCounts::default(),
            locations: count,
            without_base_value,
            live: FunctionFigures::new(&live),
            in_scope: FunctionFigures::new(&in_scope),
        }
    }
}

/// The variable's value in base, if it is endangered. `judge` must plan with [`Strategy::Live`].
fn endangered(judge: &mut Planner, point: Value, binding: &Binding) -> Option<Value> {
    let value = binding.value?.ok()?;
    judge.locate(point).ok()?;
    (!matches!(
        judge.provide(value),
        Ok(Operand::Source(_) | Operand::Constant(_))
    ))
    .then_some(value)
}

/// What is counted over the affected locations of one function.
#[derive(Default)]
struct Tally {
    /// The number of endangered variables at each.
    endangered: Vec<usize>,
    /// For each strategy: the number recovered at each, and the keep set of the whole function.
    recovered: Vec<(Vec<usize>, FxHashSet<Value>)>,
}

impl Tally {
    fn add(&mut self, planners: &mut [Planner], point: Value, values: &[Value]) {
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
