//! Loads programs, and puts every plan of a function through the checker.

use std::path::Path;
use std::rc::Rc;

use alacarte_core::{Checker, Direction, FrameState, Kind, Strategy, Summary};
use alacarte_ir::{self as ir, Context, Module};
use alacarte_load::{Flavor, Unit, load};
use alacarte_observe::{Edge, Listings, Optimizer, Passes, View, name_values};

pub struct Subject {
    optimizer: Optimizer,
    functions: Vec<Rc<View>>,
    name: String,
    _module: Module,
}

impl Subject {
    pub fn load(path: &Path) -> Self {
        Self::compile(path, Flavor::Plain, &[])
    }

    pub fn compile(path: &Path, flavor: Flavor, flags: &[&str]) -> Self {
        let unit = Unit {
            flags: flags.iter().map(Into::into).collect(),
            ..Unit::new(path)
        };
        let module =
            load(&Context::default(), &[unit], flavor).unwrap_or_else(|error| panic!("{error}"));
        let optimizer = Optimizer::new(*module);
        let read = |function: ir::Value| {
            alacarte_observe::prepare(function);
            name_values(function);
            Rc::new(View::read(function))
        };
        Self {
            functions: module.defined_functions().map(read).collect(),
            optimizer,
            name: format!("{} ({flavor:?})", path.display()),
            _module: module,
        }
    }

    pub fn edges(&self, passes: &Passes) -> impl Iterator<Item = Edge> {
        (self.functions.iter()).map(move |base| self.optimizer.optimize(base.clone(), passes))
    }

    /// Checks every plan in both directions, and that [`Planner::summarize`] agrees with them.
    /// Returns the figures of up and of down, for each strategy.
    ///
    /// [`Planner::summarize`]: alacarte_core::Planner::summarize
    pub fn check(&self, passes: &Passes, strategies: &[Strategy]) -> Vec<[Summary; 2]> {
        let mut totals = vec![<[Summary; 2]>::default(); strategies.len()];
        let mut failures = Vec::new();
        for edge in self.edges(passes) {
            for (index, direction) in Direction::BOTH.into_iter().enumerate() {
                let mut checker = Checker::new(&edge.mapping, direction);
                for (&strategy, totals) in strategies.iter().zip(&mut totals) {
                    match check_plans(&edge, &mut checker, direction, strategy) {
                        Ok(summary) => totals[index].add(&summary),
                        Err(failure) => failures.push(format!(
                            "{} --function {} --passes '{passes}' --strategy {strategy}\n{failure}",
                            self.name,
                            edge.base.function.name(),
                        )),
                    }
                }
            }
        }
        assert!(failures.is_empty(), "{}", failures.join("\n"));
        totals
    }
}

fn check_plans(
    edge: &Edge,
    checker: &mut Checker<'_>,
    direction: Direction,
    strategy: Strategy,
) -> Result<Summary, String> {
    let mut planner = edge.mapping.planner(direction, strategy);
    let source = planner.source();
    let mut summary = Summary::default();
    for point in source.points() {
        summary.points += 1;
        match planner.plan(point) {
            Ok(plan) => {
                checker.check(plan).map_err(|violation| {
                    let listings = Listings::of(edge);
                    format!("{}\n{}", listings.violation(violation), listings.plan(plan))
                })?;
                let kept = plan.keep.iter();
                let kept = kept.filter(|&&value| source.kind(value) != Kind::Argument);
                count(&mut summary, plan, kept.count());
            }
            Err(blocker) => *summary.infeasible.entry(blocker.name()).or_default() += 1,
        }
    }
    let summarized = edge.mapping.planner(direction, strategy).summarize();
    if summarized != summary {
        let direction = direction.name();
        return Err(format!(
            "{direction}, the plans add up to {summary:?}\nbut the summary is {summarized:?}"
        ));
    }
    Ok(summary)
}

fn count(summary: &mut Summary, plan: &FrameState, kept: usize) {
    summary.feasible += 1;
    summary.without_compensation += usize::from(plan.steps.is_empty());
    summary.total_compensation += plan.steps.len();
    summary.peak_compensation = summary.peak_compensation.max(plan.steps.len());
    summary.total_keep += kept;
    summary.peak_keep = summary.peak_keep.max(kept);
}

/// Four to fifteen passes, with repeats, in an order that depends only on `seed`.
pub fn shuffled_passes(seed: u64) -> Passes {
    const NAMES: [&str; 10] = [
        "adce",
        "instsimplify",
        "early-cse",
        "early-cse",
        "sccp",
        "loop-simplify",
        "lcssa",
        "licm",
        "licm",
        "sink",
    ];
    let mut random = fastrand::Rng::with_seed(seed);
    let names: Vec<&str> = (0..random.u32(4..16))
        .map(|_| NAMES[random.u32(..NAMES.len() as u32) as usize])
        .collect();
    names.join(",").parse().expect("the names are known")
}
