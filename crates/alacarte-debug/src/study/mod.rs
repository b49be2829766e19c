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

use alacarte_core::{ActionCounts, Direction, Strategy};
use alacarte_ir as ir;
use alacarte_observe::{Edge, Optimizer, Passes, View};
use serde::Serialize;

use figures::Counts;
pub use figures::{
    Figures, FunctionFigures, FunctionRecovery, FunctionReport, Recovery, Spread, Summary,
};
pub use line::{Explanation, LineReport, LocationReport, Outcome, explain};
use locations::{Locations, endangered};
pub use survey::{SourcePoint, survey};

#[derive(Serialize)]
pub struct Report {
    schema: u32,
    pub passes: String,
    /// The strategy that the user asked for. The figures are given for all.
    pub strategy: &'static str,
    pub summary: Summary,
    pub functions: Vec<FunctionReport>,
}

impl Report {
    /// The functions must be base versions, as [`alacarte_observe::prepare`] makes them.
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
        let (mut live, mut in_scope) = (Counts::default(), Counts::default());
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
