//! The table and the JSON.

use std::io::{self, Write};

use alacarte_core::{Strategy, Summary};
use alacarte_observe::{Listing, View};
use alacarte_safepoint::Safepoint;
use serde_json::{Value, json};

use super::super::report::{FunctionReport, Report, Size, Spread};
use super::super::text;
use super::menu::{Menu, Subject};
use alacarte_safepoint::State;

/// Why the other points have no plan: each kind, and its explanation.
pub const NO_WAY_UP: (&str, &str) = (
    "no-mapping",
    "stock pipelines have no mapping; a frame goes up into code that is optimized from its point on",
);
pub const NO_SAFEPOINT: (&str, &str) = (
    "no-safepoint",
    "a frame goes on to the next safepoint, and leaves there",
);

impl Menu {
    pub fn write_text(&self, out: &mut impl Write, strategy: Strategy) -> io::Result<()> {
        let chains = |subject: &Subject| {
            let line = |safepoint: &Safepoint| {
                let number = subject
                    .opt
                    .as_ref()
                    .and_then(|opt| Some(opt.number(opt.find(safepoint.marker)?)));
                let [kept, recomputed] = self.counts(safepoint);
                let chain = self.optimized.chain_text(safepoint);
                format!(
                    "    opt:{} -> {chain}, keeps {kept} and recomputes {recomputed}\n",
                    number.unwrap_or_default()
                )
            };
            self.safepoints(subject).iter().map(line).collect()
        };
        let more: Vec<String> = self.subjects.iter().map(chains).collect();
        text::write(out, &self.report(strategy), Some(&more))?;
        let [with, without] = self
            .state_sizes()
            .map(|Spread { mean, peak }| format!("{mean:.2} / {peak}"));
        writeln!(
            out,
            "values in a state, mean/peak: {with}, and {without} without reconstruct"
        )?;
        for (function, point, reason) in self.refusals() {
            let place = point
                .map(|point| format!(" at base:{point}"))
                .unwrap_or_default();
            writeln!(
                out,
                "no safepoint in {}{place}: {reason}",
                function.escape_debug()
            )?;
        }
        Ok(())
    }

    pub fn json(&self, strategy: Strategy) -> serde_json::Result<Value> {
        let (mut report, bases) = (
            serde_json::to_value(self.report(strategy))?,
            self.optimized.listings(),
        );
        for (index, subject) in self.subjects.iter().enumerate() {
            let opt = subject.opt.as_ref().map(|opt| Listing::new(opt, "opt"));
            let state =
                |safepoint| Some(State::of(&self.optimized, safepoint, opt.as_ref()?, &bases));
            let states: Vec<_> = self.safepoints(subject).iter().filter_map(state).collect();
            report["functions"][index]["safepoints"] = serde_json::to_value(states)?;
        }
        let [with, without] = self.state_sizes();
        report["state"] = json!({"reconstructed": with, "live": without});
        let refusal = |(function, point, reason)| json!({"function": function, "point": point, "explanation": reason});
        report["refusals"] = self.refusals().map(refusal).collect();
        Ok(report)
    }

    fn report(&self, strategy: Strategy) -> Report {
        let size = |view: Option<&View>| {
            view.map(View::size)
                .map_or_else(Size::default, |(instructions, phis)| Size {
                    instructions,
                    phis,
                })
        };
        let points = |view: Option<&View>| view.map_or(0, |view| view.ssa.points().count());
        let function = |subject: &Subject| {
            let (base, opt) = (subject.base.as_deref(), subject.opt.as_ref());
            FunctionReport {
                name: subject.name.clone(),
                base: size(base),
                opt: size(opt),
                up: self.summary(points(base), &[], NO_WAY_UP.0),
                down: self.summary(
                    points(opt),
                    self.safepoints(subject),
                    if base.is_some() {
                        NO_SAFEPOINT.0
                    } else {
                        "unsupported"
                    },
                ),
                ..FunctionReport::default()
            }
        };
        let functions = self.subjects.iter().map(function).collect();
        Report::of(
            functions,
            self.level.to_string(),
            strategy,
            [self.in_passes, self.began.elapsed() - self.in_passes],
        )
    }

    fn summary(&self, points: usize, safepoints: &[Safepoint], reason: &'static str) -> Summary {
        let mut summary = Summary::default();
        (summary.points, summary.feasible) = (points, safepoints.len());
        summary
            .infeasible
            .extend((points > safepoints.len()).then(|| (reason, points - safepoints.len())));
        for [kept, recomputed] in safepoints.iter().map(|each| self.counts(each)) {
            summary.without_compensation += usize::from(recomputed == 0);
            summary.total_compensation += recomputed;
            summary.peak_compensation = summary.peak_compensation.max(recomputed);
            summary.total_keep += kept;
            summary.peak_keep = summary.peak_keep.max(kept);
        }
        summary
    }

    /// The values of base that all its frames keep, and the instructions that they run again.
    fn counts(&self, safepoint: &Safepoint) -> [usize; 2] {
        let sites = || self.optimized.frames(safepoint).map(|(_, site)| site);
        [
            sites().map(|site| site.kept().count()).sum(),
            sites().map(|site| site.state.steps.len()).sum(),
        ]
    }

    /// With `reconstruct`, and with every live value.
    fn state_sizes(&self) -> [Spread; 2] {
        let all = || {
            self.subjects
                .iter()
                .flat_map(|subject| self.safepoints(subject))
        };
        let live = |safepoint| {
            let frames = self.optimized.frames(safepoint);
            frames
                .map(|(_, site)| site.state.frame.bindings.len().max(site.kept().count()))
                .sum()
        };
        [
            Spread::of(all().map(|each| self.counts(each)[0])),
            Spread::of(all().map(live)),
        ]
    }

    fn refusals(&self) -> impl Iterator<Item = (&str, Option<usize>, &str)> {
        let whole = self
            .optimized
            .outsiders
            .iter()
            .map(|(function, reason)| (&**function, None, *reason));
        let single = self
            .optimized
            .refusals
            .iter()
            .map(|each| (&*each.function, Some(each.point), &*each.reason));
        whole.chain(single).filter(|(function, ..)| {
            self.subjects
                .iter()
                .any(|subject| subject.name == *function)
        })
    }
}
