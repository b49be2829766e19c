//! Safepoints as text.

use alacarte_core::Source;
use alacarte_emit::Cargo;
use alacarte_observe::{Listing, Listings};
use serde::Serialize;

use crate::lower::{Optimized, Safepoint};

#[derive(Serialize)]
pub struct State {
    pub point: usize,
    pub cause: &'static str,
    /// Outermost first.
    pub frames: Vec<Frame>,
    /// The stack slots that are in registers.
    pub rebuilt: Vec<String>,
}

#[derive(Serialize)]
pub struct Frame {
    pub function: String,
    pub landing: usize,
    pub instruction: String,
    /// Each value of base that crosses, with what it is in opt.
    pub keep: Vec<(String, String)>,
    /// The instructions of base that run again.
    pub recompute: Vec<String>,
}

impl State {
    /// `bases` are by index.
    pub fn of(
        optimized: &Optimized,
        safepoint: &Safepoint,
        opt: &Listing<'_>,
        bases: &[Listings<'_>],
    ) -> Self {
        let find = |value| opt.view.find(value).expect("the marker uses it");
        let text = |source: Source| match source {
            Source::Operand(index) => opt
                .name(find(safepoint.operands[index as usize]))
                .to_owned(),
            Source::Within(object, 0) => format!("slot{object}"),
            Source::Within(object, offset) => format!("slot{object} + {offset}"),
            Source::Nowhere => "a new slot".to_owned(),
        };
        let mut frames = Vec::new();
        for ((base, site), link) in optimized.frames(safepoint).zip(&safepoint.chain.links) {
            let own = &bases[site.base].0[0];
            let name = |cargo: Cargo| match cargo {
                Cargo::Value(value) => own.name(value).to_owned(),
                Cargo::Arguments => "the variadic arguments".to_owned(),
                Cargo::Spills => format!("{} spilled values", base.spills.len()),
            };
            let inputs = site.inputs.iter().zip(&link.inputs);
            frames.push(Frame {
                function: base.name.clone(),
                landing: own.number(site.point()),
                instruction: own.text(site.point()),
                keep: inputs
                    .filter_map(|(input, &source)| Some((name(input.cargo()?), text(source))))
                    .collect(),
                recompute: site.redone().map(|value| own.text(value)).collect(),
            });
        }
        let rebuilt = |(index, object): (usize, &alacarte_core::Object)| {
            let pieces = object
                .pieces
                .iter()
                .map(|&(offset, source)| format!("{offset}: {}", text(source)));
            format!(
                "slot{index} = {} bytes {{ {} }}",
                object.size,
                pieces.collect::<Vec<_>>().join(", ")
            )
        };
        Self {
            point: opt.number(find(safepoint.marker)),
            cause: safepoint.cause.name(),
            frames,
            rebuilt: safepoint
                .chain
                .objects
                .iter()
                .enumerate()
                .map(rebuilt)
                .collect(),
        }
    }

    /// Each line begins with `indent`.
    pub fn text(&self, indent: &str) -> String {
        let mut lines: Vec<String> = self
            .rebuilt
            .iter()
            .map(|object| format!("rebuild {object}"))
            .collect();
        for frame in &self.frames {
            lines.push(format!("to   {} ({})", frame.place(), frame.instruction));
            lines.extend(
                (!frame.keep.is_empty()).then(|| format!("  keep {}", frame.kept().join(", "))),
            );
            lines.extend(
                frame
                    .recompute
                    .iter()
                    .map(|instruction| format!("  recompute {instruction}")),
            );
        }
        lines
            .iter()
            .map(|line| format!("{indent}{line}\n"))
            .collect()
    }
}

impl Frame {
    pub fn place(&self) -> String {
        format!("{}:{}", self.function.escape_debug(), self.landing)
    }

    pub fn kept(&self) -> Vec<String> {
        let pair = |(name, value): &(String, String)| {
            if name == value {
                name.clone()
            } else {
                format!("{name} := {value}")
            }
        };
        self.keep.iter().map(pair).collect()
    }
}

impl Optimized {
    /// By the index of the base.
    pub fn listings(&self) -> Vec<Listings<'_>> {
        let bases = self.bases().iter();
        bases
            .map(|base| Listings(vec![Listing::new(&base.view, &base.name)]))
            .collect()
    }

    /// An optimized function with the number of each point, and with the state of each of its
    /// `safepoints` in the place of the marker.
    pub fn listing(
        &self,
        opt: &Listing<'_>,
        safepoints: &[Safepoint],
        bases: &[Listings<'_>],
    ) -> String {
        let (mut text, mut safepoints) = (String::new(), safepoints.iter().peekable());
        for block in opt.view.ssa.blocks() {
            text += &format!("{}:\n", opt.block_name(block));
            for value in opt.view.ssa.instructions(block) {
                let number = opt.number(value);
                text += &match safepoints.next_if(|each| each.marker == opt.view.value(value)) {
                    Some(safepoint) => {
                        let state = State::of(self, safepoint, opt, bases);
                        format!(
                            "{number:5}  safepoint ({})\n{}",
                            state.cause,
                            state.text(&" ".repeat(9))
                        )
                    }
                    None => format!("{number:5}  {}\n", opt.text(value)),
                };
            }
        }
        text
    }
}
