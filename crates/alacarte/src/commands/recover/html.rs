//! Variable recovery as a page.

use std::collections::HashMap;

use alacarte_core::{Side, Strategy};
use alacarte_debug::study::{FunctionFigures, Outcome, Report, SourcePoint, survey};
use alacarte_observe::{Edge, Listings};

use crate::input::{Input, Planning};
use crate::page::{Bar, Grade, Legend, Page, Section, Verdict, strategies_up_to};

const LIVE: &str = "endangered, live in base";
const IN_SCOPE: &str = "endangered, in scope";

/// `edges` are those of the report's functions.
pub fn page(
    input: &Input,
    planning: &Planning,
    report: &Report,
    edges: impl Iterator<Item = Edge>,
) -> Page {
    let ends = [
        Legend("intact", "nothing is endangered"),
        Legend("lost", "not recovered"),
    ];
    let mut page = Page::new("Variable recovery", input, planning, ends);
    for (label, figures) in [
        (LIVE, &report.summary.live),
        (IN_SCOPE, &report.summary.in_scope),
    ] {
        let recoveries = figures
            .strategies
            .iter()
            .filter(|_| figures.endangered_functions > 0);
        page.bars.push(bar(
            label,
            planning.strategy,
            recoveries.map(|each| each.recoverability),
        ));
    }
    for (function, edge) in report.functions.iter().zip(edges) {
        let listings = Listings::of(&edge);
        let locations = survey(&edge, &listings, planning.strategy).into_iter();
        let mut verdicts: HashMap<_, _> = locations
            .map(|location| ((Side::Opt, location.point), judge(location)))
            .collect();
        let bar = |label, figures: &FunctionFigures| {
            bar(
                label,
                planning.strategy,
                figures.strategies.iter().map(|each| each.recoverability),
            )
        };
        page.add_function(&edge.base.function.name(), &listings, |side, point| {
            verdicts.remove(&(side, point))
        })
        .extend([bar(LIVE, &function.live), bar(IN_SCOPE, &function.in_scope)]);
    }
    page
}

/// Each strategy gets what it adds to the recoverability ratio. `ratios` is empty if nothing is
/// endangered.
fn bar(label: &'static str, strongest: Strategy, ratios: impl Iterator<Item = f64>) -> Bar {
    let (mut parts, mut before) = ([0.0; Grade::COUNT], 0.0);
    for (strategy, ratio) in strategies_up_to(strongest).zip(ratios) {
        parts[Grade::Needs(strategy).index()] = ratio - before;
        parts[Grade::Unserved.index()] = 1.0 - ratio;
        before = ratio;
    }
    Bar {
        label,
        unit: None,
        parts,
    }
}

/// A location has the grade of its worst variable.
fn judge(location: SourcePoint) -> Verdict {
    let (mut grade, mut sections) = (Grade::Free, Vec::new());
    let (mut intact, mut unknown) = (Vec::new(), Vec::new());
    for (variable, strategy) in location.variables {
        let name = variable.name;
        match (variable.outcome, variable.endangered) {
            (Outcome::Known { value, .. }, false) => intact.push(format!("{name} = {value}")),
            (Outcome::Lost { .. }, false) => unknown.push(name),
            (
                Outcome::Known {
                    value,
                    mut steps,
                    keep,
                },
                true,
            ) => {
                grade = grade.max(Grade::Needs(strategy));
                steps.push(format!("{name} = {value}"));
                steps.extend((!keep.is_empty()).then(|| format!("keeping {}", keep.join(", "))));
                sections.push(Section::lines(format!("{name}, by {strategy}"), steps));
            }
            (Outcome::Lost { reason }, true) => {
                grade = Grade::Unserved;
                sections.push(Section::lines(format!("{name} is lost"), [reason]));
            }
        }
    }
    sections.extend([
        Section::list("Intact", intact),
        Section::list("No value in base", unknown),
    ]);
    Verdict {
        grade,
        landing: Some(location.landing),
        sections,
    }
}
