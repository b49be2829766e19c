//! `--at`, `--points` and `--check`.

use std::io::{self, Write};

use alacarte_core::{Direction, check_in_place};
use alacarte_observe::Listing;
use alacarte_safepoint::Cause;
use anyhow::Context;
use serde_json::json;

use super::super::points::split_point;
use super::menu::Menu;
use super::summary::{NO_SAFEPOINT, NO_WAY_UP};
use alacarte_safepoint::State;

impl Menu {
    pub fn write_point(
        &self,
        out: &mut impl Write,
        name: &str,
        as_json: bool,
    ) -> anyhow::Result<()> {
        let (direction, name) = split_point(name);
        let subject = self
            .subjects
            .first()
            .context("the function has gone in optimization")?;
        let (view, (reason, explanation)) = match direction {
            Direction::Up => (subject.base.as_deref().or(subject.opt.as_ref()), NO_WAY_UP),
            Direction::Down => (subject.opt.as_ref(), NO_SAFEPOINT),
        };
        let source = Listing::new(
            view.context("the function has no optimized code of its own")?,
            direction.source().name(),
        );
        let point = source.find_point(name)?;
        let safepoint = self
            .safepoints(subject)
            .iter()
            .find(|each| each.marker == source.view.value(point));
        let state = safepoint.map(|safepoint| {
            State::of(
                &self.optimized,
                safepoint,
                &source,
                &self.optimized.listings(),
            )
        });
        if !as_json {
            let (place, number) = (source.place(point), source.number(point));
            return Ok(match state {
                Some(state) => write!(
                    out,
                    "from opt:{number} ({})\n{}",
                    state.cause,
                    state.text("")
                ),
                None => writeln!(out, "from {place}\ninfeasible: {explanation}"),
            }?);
        }
        let mut report = match &state {
            Some(state) => serde_json::to_value(state)?,
            None => {
                json!({"reason": reason, "explanation": explanation, "point": source.number(point)})
            }
        };
        report["schema"] = 1.into();
        report["direction"] = direction.name().into();
        report["feasible"] = state.is_some().into();
        Ok(writeln!(out, "{report}")?)
    }

    pub fn write_points(&self, out: &mut impl Write) -> io::Result<()> {
        let bases = self.optimized.listings();
        for subject in &self.subjects {
            let name = subject.name.escape_debug();
            if let Some(base) = &subject.base {
                writeln!(
                    out,
                    "base of {name}\n{}",
                    Listing::new(base, "base").annotated(|_| String::new())
                )?;
            }
            let Some(opt) = subject.opt.as_ref().map(|opt| Listing::new(opt, "opt")) else {
                continue;
            };
            let listing = self
                .optimized
                .listing(&opt, self.safepoints(subject), &bases);
            writeln!(out, "opt of {name}\n{listing}")?;
        }
        Ok(())
    }

    /// Proves each frame's state in its own base. That the optimizer has kept them true is for
    /// `verify` to show.
    pub fn check(&self, out: &mut impl Write) -> io::Result<bool> {
        let (bases, mut verdicts) = (self.optimized.listings(), std::collections::HashMap::new());
        let (mut proved, mut rejected) = (0, 0);
        for safepoint in self
            .subjects
            .iter()
            .flat_map(|subject| self.safepoints(subject))
        {
            let frames = self.optimized.frames(safepoint).zip(&safepoint.chain.links);
            let violation = frames
                .filter(|((base, _), _)| base.function.is_some())
                .find_map(|((base, site), link)| {
                    let is_elsewhere = |value| {
                        site.fresh.contains(&value)
                            || base.spills.iter().any(|each| each.0 == value)
                    };
                    let check = || {
                        check_in_place(
                            &base.view.ssa,
                            &site.state,
                            site.cause == Cause::Call,
                            &is_elsewhere,
                        )
                    };
                    Some(
                        bases[site.base]
                            .violation(verdicts.entry(link.site).or_insert_with(check).err()?),
                    )
                });
            match violation {
                Some(violation) => {
                    rejected += 1;
                    writeln!(out, "{}: {violation}", self.optimized.chain_text(safepoint))?;
                }
                None => proved += 1,
            }
        }
        writeln!(out, "{proved} plans proved, {rejected} rejected")?;
        Ok(rejected == 0)
    }
}
