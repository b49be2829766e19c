//! `alacarte calc explore`.

use std::io::Write;
use std::process::ExitCode;

use super::files;
use super::setup::Setup;
use crate::output::DIFFERENCE;

const HELP: &str = "\
The default passes are cp,dce,hoist. The exit status is 1 if two runs end differently.

Examples:
  alacarte calc explore sum.calc n=3
  alacarte calc explore sum.calc --passes cp --derive 2:dce --derive 1:hoist --link 3:4 n=3";

/// Try every choice of transitions between versions, and list the distinct outcomes
#[derive(clap::Args)]
#[command(after_help = HELP)]
pub struct Explore {
    #[command(flatten)]
    setup: Setup,
    /// Follow each run for this many instructions
    #[arg(long, value_name = "N", default_value_t = 10_000)]
    max_steps: u64,
    /// Stop after visiting this many states
    #[arg(long, value_name = "N", default_value_t = 1_000_000)]
    max_states: usize,
}

impl Explore {
    pub fn execute(self, out: &mut impl Write) -> anyhow::Result<ExitCode> {
        let base = files::program(&self.setup.file)?;
        let inputs = self.setup.store(&base)?;
        let (graph, versions) = self.setup.graph(base, true)?;
        let found = graph.explore(&inputs, self.setup.limits(self.max_steps), self.max_states);
        writeln!(
            out,
            "{versions} versions, {} states, {} transitions ({} with compensation)",
            found.states, found.transitions, found.compensated
        )?;
        for (outcome, script) in &found.outcomes {
            let entries: Vec<_> = script
                .iter()
                .map(|(step, to)| format!("{step}:{to}"))
                .collect();
            match entries.is_empty() {
                true => writeln!(out, "{outcome} (no transitions)")?,
                false => writeln!(out, "{outcome} (--script {})", entries.join(","))?,
            }
        }
        let differ = found.outcomes.len() > 1;
        let verdict = match (differ, found.complete) {
            (true, _) => "not deterministic: the outcome depends on the transitions",
            (false, true) => "deterministic on these inputs: every run ends the same way",
            (false, false) => {
                "undecided: --max-steps, --max-states or --max-bits cut some runs short"
            }
        };
        writeln!(out, "{verdict}")?;
        Ok(ExitCode::from(if differ { DIFFERENCE } else { 0 }))
    }
}
