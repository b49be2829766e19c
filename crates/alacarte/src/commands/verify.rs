//! `alacarte verify`: a compiled transition at every feasible point that a run reaches.

use std::ffi::OsString;
use std::io::{Write, stdout};
use std::os::unix::ffi::OsStrExt;
use std::process::ExitCode;

use alacarte_core::Direction;
use alacarte_verify::{Coverage, Culprit, Difference, Place, Progress, Sabotage, Verification};
use anyhow::Context;
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::json;

use crate::launch::Launch;

#[derive(clap::Args)]
#[command(after_help = "\
The program is run many times with the same input, and must behave alike each time.

Examples:
  alacarte verify main.c util.c -- input.txt
  alacarte verify main.c --passes licm,sink --strategy avail
  alacarte verify main.c --passes O2
  alacarte verify main.c --only partition:opt:17")]
pub struct Verify {
    /// Fire only this point, whenever it is reached
    #[arg(long, value_name = "FUNCTION:base|opt:NUMBER", value_parser = parse_place)]
    only: Option<Place>,
    /// Spoil the plans on purpose, to see a verification fail
    #[arg(long, value_enum, value_name = "HOW")]
    sabotage: Option<Spoiling>,
    #[command(flatten)]
    launch: Launch,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Spoiling {
    SwapOperands,
    DropStores,
    LandLate,
}

impl Verify {
    pub fn execute(self) -> anyhow::Result<ExitCode> {
        let (inputs, setup, stats) = self.launch.read()?;
        let module = inputs.load(&Default::default())?;
        let sabotage = self.sabotage.map(|how| match how {
            Spoiling::SwapOperands => Sabotage::SwapOperands,
            Spoiling::DropStores => Sabotage::DropStores,
            Spoiling::LandLate => Sabotage::LandLate,
        });
        let request = Verification {
            arguments: self.launch.arguments.clone(),
            only: self.only.clone(),
            sabotage,
        };
        let bar = ProgressBar::no_length().with_style(ProgressStyle::with_template(
            "{msg:14} {wide_bar} {pos}/{len}",
        )?);
        let mut show = |progress| {
            let (message, done, all) = match progress {
                Progress::Compiling { done, functions } => ("compiling", done, functions),
                Progress::Firing { fired, reached } => ("firing points", fired, reached),
            };
            bar.set_message(message);
            bar.set_length(all as u64);
            bar.set_position(done as u64);
        };
        let verdict = alacarte_verify::verify(module, setup, &request, &mut show);
        bar.finish_and_clear();
        let verdict = verdict.with_context(|| self.launch.input.describe())?;
        let (exits, eager) = (verdict.exits, verdict.eager);
        let mut points =
            json!({"reached": verdict.reached, "fired": verdict.fired, "exits": exits});
        if let Some(Coverage { deep, unwinding }) = verdict.coverage {
            (points["deep"], points["unwinding"]) = (deep.into(), unwinding.into());
        }
        let tiers = json!({"up": eager.up, "down": eager.down});
        stats.write(verdict.transitions, &[("points", points), ("eager", tiers)])?;
        let mut out = stdout().lock();
        let Some(difference) = verdict.difference else {
            let (fired, reached, made) = (verdict.fired, verdict.reached, verdict.transitions);
            writeln!(
                out,
                "no difference: fired {fired} of the {reached} feasible points reached"
            )?;
            writeln!(
                out,
                "{} transitions up and {} down, in {} runs",
                made.up, made.down, verdict.runs
            )?;
            match verdict.coverage {
                Some(Coverage { deep, unwinding }) => writeln!(
                    out,
                    "all are safepoints; {deep} rebuilt three frames or more, and {unwinding} were in unwinding"
                ),
                None => writeln!(
                    out,
                    "{exits} of the points also by the library's exits; the tiered JIT went up {} times and down {}",
                    eager.up, eager.down
                ),
            }?;
            for (name, reason) in &verdict.native {
                writeln!(
                    out,
                    "`{}` has no points, since {reason}",
                    name.escape_debug()
                )?;
            }
            return Ok(ExitCode::SUCCESS);
        };
        crate::output::ignore_closed_pipe(self.write_difference(&mut out, &difference))?;
        Ok(ExitCode::FAILURE)
    }

    fn write_difference(
        &self,
        out: &mut impl Write,
        difference: &Difference,
    ) -> anyhow::Result<()> {
        writeln!(out, "difference: {}", difference.symptom)?;
        let mut command: Vec<OsString> = std::env::args_os().collect();
        match &difference.culprit {
            Culprit::Point {
                place,
                instruction,
                is_exit,
                replays_alone,
            } => {
                let name = format!(
                    "{}:{}:{}",
                    place.function,
                    place.direction.source().name(),
                    place.number
                );
                writeln!(
                    out,
                    "after going {} at {name} ({instruction}){}",
                    place.direction.name(),
                    if *is_exit {
                        ", by an exit of the library"
                    } else {
                        ""
                    }
                )?;
                if *replays_alone && self.only.is_none() {
                    command.insert(2, format!("--only={name}").into());
                }
            }
            Culprit::Tiers => writeln!(
                out,
                "in the tiered JIT's code; `run --osr eager --trace` shows its transitions"
            )?,
            Culprit::None => writeln!(
                out,
                "the program may depend on addresses, timing or undefined behaviour"
            )?,
        }
        out.write_all(b"replay: ")?;
        out.write_all(&shlex::bytes::try_join(
            command.iter().map(|word| word.as_bytes()),
        )?)?;
        Ok(writeln!(out)?)
    }
}

fn parse_place(text: &str) -> Result<Place, String> {
    let mut parts = text.rsplitn(3, ':');
    let number = parts.next().and_then(|number| number.parse().ok());
    let side = parts.next();
    let direction = Direction::BOTH
        .into_iter()
        .find(|direction| Some(direction.source().name()) == side);
    match (parts.next(), direction, number) {
        (Some(function), Some(direction), Some(number)) => Ok(Place {
            function: function.into(),
            direction,
            number,
        }),
        _ => Err(
            "expected a function, base or opt, and a point's number, such as main:base:12".into(),
        ),
    }
}
