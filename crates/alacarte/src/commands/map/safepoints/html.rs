//! The safepoints as a page.

use alacarte_core::{Side, Strategy};
use alacarte_observe::{Listing, Listings};
use std::collections::HashMap;

use super::menu::Menu;
use super::summary::NO_SAFEPOINT;
use crate::input::{Input, Planning};
use crate::page::{Bar, Grade, Legend, Page, Section, Verdict};
use alacarte_safepoint::State;

impl Menu {
    pub fn page(&self, input: &Input, planning: &Planning) -> Page {
        let ends = [
            Legend("direct", "a safepoint that recomputes nothing"),
            Legend("infeasible", "no safepoint"),
        ];
        let (mut page, bases) = (
            Page::new("Safepoints", input, planning, ends),
            self.optimized.listings(),
        );
        let empty = Bar {
            label: "down, opt → base",
            unit: Some("points"),
            parts: Default::default(),
        };
        let mut total = empty.clone();
        for subject in &self.subjects {
            let Some(opt) = &subject.opt else { continue };
            let base = subject.base.as_deref().unwrap_or(opt);
            let listings = Listings(vec![Listing::new(base, "base"), Listing::new(opt, "opt")]);
            let safepoints: HashMap<_, _> = self
                .safepoints(subject)
                .iter()
                .map(|each| (each.marker, each))
                .collect();
            let mut bar = empty.clone();
            let place_for_bars = page.add_function(&subject.name, &listings, |side, point| {
                let safepoint = (side == Side::Opt).then(|| safepoints.get(&opt.value(point)))?;
                let verdict = safepoint.map_or_else(unserved, |safepoint| {
                    let own = self
                        .optimized
                        .frames(safepoint)
                        .find(|(base, _)| base.function.is_some());
                    let state = State::of(&self.optimized, safepoint, listings.side(side), &bases);
                    Verdict {
                        landing: own.map(|(_, site)| site.point()),
                        ..describe(state)
                    }
                });
                bar.parts[verdict.grade.index()] += 1.0;
                total.parts[verdict.grade.index()] += 1.0;
                Some(verdict)
            });
            place_for_bars.push(bar);
        }
        page.bars.push(total);
        page
    }
}

fn unserved() -> Verdict {
    Verdict {
        grade: Grade::Unserved,
        landing: None,
        sections: vec![Section::lines("Reason", [NO_SAFEPOINT.1])],
    }
}

fn describe(state: State) -> Verdict {
    let is_direct = state.frames.iter().all(|frame| frame.recompute.is_empty());
    let chain = state
        .frames
        .iter()
        .map(|frame| format!("{}  {}", frame.place(), frame.instruction));
    let mut sections = vec![
        Section::lines("Cause", [state.cause]),
        Section::lines("Frames", chain),
        Section::lines("Rebuilds", state.rebuilt),
    ];
    for (frame, depth) in state.frames.into_iter().zip(1..) {
        sections.push(Section::list(&format!("Frame {depth} keeps"), frame.kept()));
        sections.push(Section::lines(
            format!("Frame {depth} recomputes"),
            frame.recompute,
        ));
    }
    Verdict {
        grade: if is_direct {
            Grade::Free
        } else {
            Grade::Needs(Strategy::Live)
        },
        landing: None,
        sections,
    }
}
