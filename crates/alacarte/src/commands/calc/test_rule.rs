//! `alacarte calc test-rule`.

use std::io::Write;
use std::process::ExitCode;

use super::files;
use super::setup::store_text;
use super::table::write_table;
use crate::output::DIFFERENCE;

const HELP: &str = "\
The exit status is 1 if a counterexample is found. Finding none is no proof.

Examples:
  alacarte calc test-rule mine.rule
  alacarte calc test-rule hoist --programs 1000000 --seed 2";

/// Search for a program and a store on which a rule is not live-variable equivalent
#[derive(clap::Args)]
#[command(after_help = HELP)]
pub struct TestRule {
    /// A rule file, or cp, dce or hoist
    rule: String,
    /// How many random programs to try
    #[arg(long, value_name = "N", default_value_t = 50_000)]
    programs: usize,
    /// Picks the programs
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

impl TestRule {
    pub fn execute(self, out: &mut impl Write) -> anyhow::Result<ExitCode> {
        let test = files::rule(&self.rule)?.test(self.seed, self.programs);
        let (programs, applications) = (test.programs, test.applications);
        let Some(found) = test.counterexample else {
            if applications == 0 {
                writeln!(
                    out,
                    "The rule applied to none of {programs} programs, so it is untested."
                )?;
            } else {
                writeln!(
                    out,
                    "No counterexample in {applications} rewrites of {programs} programs."
                )?;
            }
            writeln!(
                out,
                "That is no proof that the rule is live-variable equivalent."
            )?;
            return Ok(ExitCode::SUCCESS);
        };
        writeln!(out, "{} is not live-variable equivalent.\n", self.rule)?;
        let mut rows = vec![["", "before", "after"].map(str::to_owned)];
        let versions = found.before.instructions().zip(found.after.instructions());
        rows.extend(
            (1..)
                .zip(versions)
                .map(|(n, (old, new))| [format!("{n}"), old, new]),
        );
        write_table(&rows, out)?;
        let inputs = match found.inputs.is_empty() {
            true => "no inputs".to_owned(),
            false => store_text(&found.inputs),
        };
        writeln!(out, "\nWith {inputs}: {}.", found.difference)?;
        Ok(ExitCode::from(DIFFERENCE))
    }
}
