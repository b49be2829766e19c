//! `alacarte calc run`.

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use alacarte_calculus::{Limits, MultiVersion, Oracle, Outcome, Transition};
use anyhow::Context;

use super::files;
use super::setup::{Setup, pair, store_text};

const HELP: &str = "\
Examples:
  alacarte calc run sum.calc n=10
  alacarte calc run sum.calc --passes cp,dce,hoist --osr random --seed 7 --stats stats.json n=10
  alacarte calc run sum.calc --passes cp,dce --script 4:2,9:1 --trace n=1

Exit status: 0 finished, 2 bad input, 3 abort, 4 undefined variable, 5 division by zero,
6 out of steps, 7 integer too large.";

/// Run a program and print one `name = value` line per output
#[derive(clap::Args)]
#[command(after_help = HELP)]
pub struct Run {
    #[command(flatten)]
    setup: Setup,
    /// When to move between versions
    #[arg(long, value_enum, default_value_t = Osr::Off)]
    osr: Osr,
    /// The seed for `--osr random`
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Start in version 1, and move to VERSION after STEP instructions; commas between entries
    #[arg(
        long,
        value_name = "STEP:VERSION",
        value_delimiter = ',',
        conflicts_with = "osr"
    )]
    #[arg(value_parser = pair::<u64, usize>)]
    script: Vec<(u64, usize)>,
    /// Write the numbers of transitions to this file, as JSON
    #[arg(long, value_name = "F")]
    stats: Option<PathBuf>,
    /// Print each state and each transition to standard error
    #[arg(long)]
    trace: bool,
    /// Stop after this many instructions
    #[arg(long, value_name = "N", default_value_t = Limits::default().steps)]
    max_steps: u64,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Osr {
    /// Run the last version from start to end
    Off,
    /// Start in version 1, and toss a coin before each instruction; the default passes are cp,dce,hoist
    Random,
}

impl Run {
    pub fn execute(self, out: &mut impl Write) -> anyhow::Result<ExitCode> {
        let base = files::program(&self.setup.file)?;
        let inputs = self.setup.store(&base)?;
        let moves = self.osr == Osr::Random || !self.script.is_empty();
        let (mut graph, last) = self.setup.graph(base.clone(), moves)?;
        for &(step, version) in &self.script {
            (graph.program(version)).with_context(|| format!("--script {step}:{version}"))?;
        }
        if !moves {
            graph = MultiVersion::new(graph.program(last)?.clone());
        }
        let oracle = match self.osr {
            Osr::Random => Oracle::Random(self.seed),
            Osr::Off => Oracle::Script(self.script.clone()),
        };

        let limits = self.setup.limits(self.max_steps);
        let run = if self.trace {
            graph.run_traced(&inputs, &oracle, limits, tracer(&graph, moves))
        } else {
            graph.run(&inputs, &oracle, limits)
        };
        let run = run.context("--script")?;
        if let Some(path) = &self.stats {
            let stats = serde_json::json!({
                "schema": 1,
                "transitions": {"up": run.up, "down": run.down},
                "compensated": run.compensated,
            });
            std::fs::write(path, format!("{stats}\n"))
                .with_context(|| format!("cannot write {}", path.display()))?;
        }
        self.report(&run.outcome, out)
    }

    fn report(&self, outcome: &Outcome, out: &mut impl Write) -> anyhow::Result<ExitCode> {
        let (status, hint) = match outcome {
            Outcome::Finished(outputs) => {
                for (name, value) in outputs {
                    writeln!(out, "{name} = {value}")?;
                }
                return Ok(ExitCode::SUCCESS);
            }
            Outcome::Aborted { .. } => (3, String::new()),
            Outcome::Undefined { .. } => (4, String::new()),
            Outcome::DivisionByZero { .. } => (5, String::new()),
            Outcome::OutOfSteps => (6, format!("; --max-steps is {}", self.max_steps)),
            _ => (7, "; --max-bits sets the limit".to_owned()),
        };
        crate::output::report(&anyhow::anyhow!(
            "{}: {outcome}{hint}",
            self.setup.file.display()
        ));
        Ok(ExitCode::from(status))
    }
}

fn tracer(graph: &MultiVersion, shows_version: bool) -> impl FnMut(Transition<'_>) {
    let listings: Vec<Vec<String>> = (1..)
        .map_while(|version| Some(graph.program(version).ok()?.instructions().collect()))
        .collect();
    move |now| {
        let point = now.state.point;
        let action = match now.osr {
            None => format!("{point}: {}", listings[now.version - 1][point - 1]),
            Some((to, code)) => format!("OSR to v{to} [{}]", code.assignments().join("; ")),
        };
        let version = shows_version.then(|| format!("v{}  ", now.version));
        let (step, version) = (now.step, version.unwrap_or_default());
        let line = format!(
            "{step:>4}  {version}{action:<28}  {}",
            store_text(&now.state.store)
        );
        // The run goes on even if nobody reads its trace any more.
        _ = writeln!(std::io::stderr(), "{}", line.trim_end());
    }
}
