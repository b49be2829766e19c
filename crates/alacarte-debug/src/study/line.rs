//! Each variable's recipe at one source line, or the reason why there is none.

use std::path::Path;

use alacarte_core::{Direction, Planner, Side, Strategy, Value};
use alacarte_ir as ir;
use alacarte_observe::{Listings, Optimizer, Passes};
use serde::Serialize;

use super::locations::{Binding, Locations, endangered};

#[derive(Serialize)]
pub struct LineReport {
    schema: u32,
    pub strategy: &'static str,
    /// One for each function and file that has the line. Empty if opt has no point that lands there.
    pub locations: Vec<LocationReport>,
}

#[derive(Serialize)]
pub struct LocationReport {
    pub function: String,
    pub file: String,
    pub line: u32,
    /// The first point of opt that lands on the line.
    pub point: String,
    pub variables: Vec<Explanation>,
}

#[derive(Serialize)]
pub struct Explanation {
    pub name: String,
    pub endangered: bool,
    #[serde(flatten)]
    pub outcome: Outcome,
}

#[derive(Serialize)]
#[serde(tag = "outcome", rename_all = "lowercase")]
pub enum Outcome {
    Known {
        /// A constant, a value of opt or the result of a step.
        value: String,
        steps: Vec<String>,
        /// The dead values of opt that the recipe reads.
        keep: Vec<String>,
    },
    Lost {
        reason: String,
    },
}

/// `file` is matched against the end of each source file's path.
pub fn explain(
    optimizer: &Optimizer,
    functions: &[ir::Value],
    passes: &Passes,
    strategy: Strategy,
    (file, line): (Option<&Path>, u32),
) -> LineReport {
    let file_of = |instruction: ir::Value| {
        instruction
            .location()
            .filter(|location| location.line() == line)?;
        let (name, _) = instruction.source_line()?;
        file.is_none_or(|file| Path::new(&name).ends_with(file) || file.ends_with(&name))
            .then_some(name)
    };
    let mut report = LineReport {
        schema: 1,
        strategy: strategy.name(),
        locations: Vec::new(),
    };
    for &function in functions
        .iter()
        .filter(|function| function.instructions().any(|i| file_of(i).is_some()))
    {
        let edge = optimizer.optimize_named(function, passes);
        let (locations, listings) = (Locations::new(&edge), Listings::of(&edge));
        let mut points = locations.points.iter();
        let Some((point, landing, file)) = points.find_map(|&(point, landing)| {
            Some((point, landing, file_of(edge.base.value(landing))?))
        }) else {
            continue;
        };
        let [mut judge, mut planner] =
            [Strategy::Live, strategy].map(|s| edge.mapping.planner(Direction::Down, s));
        let explain = |binding: &Binding| Explanation {
            name: binding.variable.name(),
            endangered: endangered(&mut judge, point, binding).is_some(),
            outcome: outcome(&mut planner, &listings, point, binding),
        };
        report.locations.push(LocationReport {
            function: function.name(),
            file,
            line,
            point: listings.side(Side::Opt).place(point),
            variables: locations.bindings[&landing].iter().map(explain).collect(),
        });
    }
    report
}

pub(super) fn outcome(
    planner: &mut Planner,
    listings: &Listings,
    point: Value,
    binding: &Binding,
) -> Outcome {
    let value = match binding.value {
        Some(Ok(value)) => value,
        Some(Err(constant)) => {
            let value = if constant.is_global() {
                format!("@{}", constant.name())
            } else {
                constant.print()
            };
            return Outcome::Known {
                value,
                steps: Vec::new(),
                keep: Vec::new(),
            };
        }
        None => {
            let reason =
                "several assignments meet before this line, and base has no φ for a dead variable";
            return Outcome::Lost {
                reason: reason.to_owned(),
            };
        }
    };
    match planner.locate(point).and_then(|_| planner.provide(value)) {
        Ok(operand) => {
            let plan = planner.current();
            Outcome::Known {
                value: listings.operand(plan, operand),
                steps: listings.compensation(plan),
                keep: listings
                    .keep_set(plan)
                    .into_iter()
                    .map(String::from)
                    .collect(),
            }
        }
        Err(blocker) => Outcome::Lost {
            reason: listings.reason(blocker),
        },
    }
}
