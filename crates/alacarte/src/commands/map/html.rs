//! The menu as a page.

use alacarte_core::{Direction, FrameState, Planner, Strategy, Value};
use alacarte_observe::{Edge, Listings};

use crate::input::{Input, Planning};
use crate::page::{Bar, Grade, Legend, Page, Section, Verdict, strategies_up_to};

pub fn page(input: &Input, planning: &Planning, edges: impl Iterator<Item = Edge>) -> Page {
    let ends = [
        Legend("direct", "no compensation"),
        Legend("infeasible", "no sound plan"),
    ];
    let mut page = Page::new("OSR points", input, planning, ends);
    let empty = ["up, base → opt", "down, opt → base"].map(|label| Bar {
        label,
        unit: Some("points"),
        parts: Default::default(),
    });
    let mut totals = empty.clone();
    for edge in edges {
        let listings = Listings::of(&edge);
        let mut planners = Direction::BOTH.map(|direction| {
            let planner = |strategy| (strategy, edge.mapping.planner(direction, strategy));
            strategies_up_to(planning.strategy)
                .map(planner)
                .collect::<Vec<_>>()
        });
        let mut bars = empty.clone();
        let place_for_bars =
            page.add_function(&edge.base.function.name(), &listings, |side, point| {
                let verdict = judge(&listings, &mut planners[side as usize], point);
                for bars in [&mut bars, &mut totals] {
                    bars[side as usize].parts[verdict.grade.index()] += 1.0;
                }
                Some(verdict)
            });
        place_for_bars.extend(bars);
    }
    page.bars.extend(totals);
    page
}

/// The plan of the first planner that has one, and what stopped the planner before it.
fn judge(listings: &Listings, planners: &mut [(Strategy, Planner)], point: Value) -> Verdict {
    let mut refusal = None;
    for (strategy, planner) in planners {
        match planner.plan(point) {
            Ok(plan) => {
                let is_direct = refusal.is_none() && plan.steps.is_empty();
                let why_not = refusal.map(|(weaker, blocker)| {
                    Section::lines(format!("Why not {weaker}"), [listings.reason(blocker)])
                });
                return Verdict {
                    grade: if is_direct {
                        Grade::Free
                    } else {
                        Grade::Needs(*strategy)
                    },
                    landing: Some(plan.frame.landing.value),
                    sections: describe(listings, plan)
                        .into_iter()
                        .chain(why_not)
                        .collect(),
                };
            }
            Err(blocker) => refusal = Some((*strategy, blocker)),
        }
    }
    let reason = refusal.map(|(_, blocker)| listings.reason(blocker));
    Verdict {
        grade: Grade::Unserved,
        landing: None,
        sections: vec![Section::lines("Reason", reason)],
    }
}

fn describe(listings: &Listings, plan: &FrameState) -> [Section; 4] {
    let bindings = listings.bindings(plan).into_iter();
    let (carried, renamed): (Vec<_>, Vec<_>) = bindings.partition(|(name, value)| name == value);
    let renamed = renamed
        .iter()
        .map(|(name, value)| format!("{name} := {value}"));
    [
        Section::lines("Compensation", listings.compensation(plan)),
        Section::list("Keep set", listings.keep_set(plan)),
        Section::lines("Resumes with", renamed),
        Section::list(
            "Carried unchanged",
            carried.into_iter().map(|(name, _)| name),
        ),
    ]
}
