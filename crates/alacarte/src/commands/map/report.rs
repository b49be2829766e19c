//! The figures of `map`, in the shape of its JSON.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::{Duration, Instant};

use alacarte_core::{ActionCounts, Direction, Strategy, Summary};
use alacarte_ir as ir;
use alacarte_observe::{Optimizer, Passes, View};
use serde::{Serialize, Serializer};

#[derive(Serialize)]
pub struct Report {
    schema: u32,
    pub passes: String,
    pub strategy: &'static str,
    pub timing: Timing,
    pub functions: Vec<FunctionReport>,
}

#[derive(Serialize)]
pub struct Timing {
    pub passes_ms: f64,
    pub mapping_ms: f64,
}

#[derive(Default, Serialize)]
pub struct FunctionReport {
    pub name: String,
    pub base: Size,
    pub opt: Size,
    #[serde(with = "Actions")]
    pub actions: ActionCounts,
    #[serde(serialize_with = "serialize_summary")]
    pub up: Summary,
    #[serde(serialize_with = "serialize_summary")]
    pub down: Summary,
}

#[derive(Default, Serialize)]
pub struct Size {
    pub instructions: usize,
    pub phis: usize,
}

#[derive(Serialize)]
#[serde(remote = "ActionCounts")]
struct Actions {
    add: usize,
    delete: usize,
    hoist: usize,
    sink: usize,
    replace: usize,
    replace_all: usize,
}

/// The means are over the feasible points.
#[derive(Serialize)]
pub struct Figures<'a> {
    pub points: usize,
    pub feasible: usize,
    pub no_compensation: usize,
    pub compensation: Spread,
    pub keep: Spread,
    pub infeasible: &'a BTreeMap<&'static str, usize>,
}

#[derive(Serialize)]
pub struct Spread {
    pub mean: f64,
    pub peak: usize,
}

impl Report {
    pub fn new(
        optimizer: &Optimizer,
        functions: &[ir::Value],
        passes: &Passes,
        strategy: Strategy,
    ) -> Self {
        let start = Instant::now();
        let mut in_passes = Duration::ZERO;
        let report_on = |&function: &ir::Value| {
            let edge = optimizer.optimize(Rc::new(View::read(function)), passes);
            in_passes += edge.timing.passes;
            let [up, down] =
                Direction::BOTH.map(|way| edge.mapping.planner(way, strategy).summarize());
            let [base, opt] = edge
                .views()
                .map(View::size)
                .map(|(instructions, phis)| Size { instructions, phis });
            FunctionReport {
                name: function.name(),
                base,
                opt,
                actions: edge.counts,
                up,
                down,
            }
        };
        let functions = functions.iter().map(report_on).collect();
        Self::of(
            functions,
            passes.to_string(),
            strategy,
            [in_passes, start.elapsed() - in_passes],
        )
    }

    /// `times` are those in the passes and outside them.
    pub fn of(
        functions: Vec<FunctionReport>,
        passes: String,
        strategy: Strategy,
        times: [Duration; 2],
    ) -> Self {
        let [passes_ms, mapping_ms] = times.map(|time| time.as_secs_f64() * 1e3);
        Self {
            schema: 1,
            passes,
            strategy: strategy.name(),
            timing: Timing {
                passes_ms,
                mapping_ms,
            },
            functions,
        }
    }
}

impl Spread {
    pub fn of(counts: impl IntoIterator<Item = usize>) -> Self {
        let counts: Vec<_> = counts.into_iter().collect();
        Self {
            mean: counts.iter().sum::<usize>() as f64 / counts.len().max(1) as f64,
            peak: counts.into_iter().max().unwrap_or(0),
        }
    }
}

impl<'a> Figures<'a> {
    pub fn of(summary: &'a Summary) -> Self {
        let spread = |total: usize, peak| Spread {
            mean: total as f64 / summary.feasible.max(1) as f64,
            peak,
        };
        Self {
            points: summary.points,
            feasible: summary.feasible,
            no_compensation: summary.without_compensation,
            compensation: spread(summary.total_compensation, summary.peak_compensation),
            keep: spread(summary.total_keep, summary.peak_keep),
            infeasible: &summary.infeasible,
        }
    }
}

fn serialize_summary<S: Serializer>(summary: &Summary, serializer: S) -> Result<S::Ok, S::Error> {
    Figures::of(summary).serialize(serializer)
}
