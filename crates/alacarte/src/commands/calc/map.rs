//! `alacarte calc map`.

use std::io::Write;
use std::path::PathBuf;

use alacarte_calculus::{Mapping, Program, Transformed, do_passes};
use anyhow::ensure;

use super::files::{self, Passes};
use super::table::write_table;

const HELP: &str = "\
Up is from the base version to the optimized one, and down is back. A cell holds the assignments of
that point's compensation code, `-` if it needs none, or `none:` and the reason if there is no
transition.

Examples:
  alacarte calc map sum.calc
  alacarte calc map sum.calc --passes cp,mine.rule --at 7";

/// Print a program and its optimized version side by side, with the compensation code both ways
#[derive(clap::Args)]
#[command(after_help = HELP)]
pub struct Map {
    /// The program; `-` is standard input
    file: PathBuf,
    /// The rules to apply: cp, dce, hoist or rule files, with commas between
    #[arg(long, value_name = "LIST", default_value = Passes::DEFAULT)]
    passes: String,
    /// Print this point's two compensation programs in full instead
    #[arg(long, value_name = "POINT")]
    at: Option<usize>,
    /// Print only the optimized program
    #[arg(long, conflicts_with = "at")]
    program: bool,
}

impl Map {
    pub fn execute(self, out: &mut impl Write) -> anyhow::Result<()> {
        let base = files::program(&self.file)?;
        let passes = Passes::read(&self.passes)?;
        let result = do_passes(&base, &passes.rules).map_err(|error| passes.blame(error))?;
        let size = base.size();
        if self.program {
            return Ok(write!(out, "{}", result.program)?);
        }
        if let Some(point) = self.at {
            let file = self.file.display();
            ensure!(
                (1..=size).contains(&point),
                "{file} has no point {point}, only 1 to {size}"
            );
            for (direction, mapping) in [("up", &result.up), ("down", &result.down)] {
                match mapping.at(point) {
                    Ok(code) => write!(out, "# {direction} at {point}\n{code}")?,
                    Err(reason) => writeln!(out, "# no way {direction} at {point}: {reason}")?,
                }
            }
            return Ok(());
        }
        side_by_side(&base, &result, out)?;
        let counts = passes.names.iter().zip(&result.applications);
        let counts: Vec<_> = counts
            .map(|(name, count)| format!("{name} {count}"))
            .collect();
        let [up, down] = [&result.up, &result.down].map(|mapping| feasible(mapping, size));
        writeln!(out, "\nrewrites: {}", counts.join(", "))?;
        Ok(writeln!(
            out,
            "feasible: up {up} of {size}, down {down} of {size}"
        )?)
    }
}

pub fn feasible(mapping: &Mapping, size: usize) -> usize {
    (1..=size)
        .filter(|&point| mapping.at(point).is_ok())
        .count()
}

fn side_by_side(base: &Program, result: &Transformed, out: &mut impl Write) -> std::io::Result<()> {
    let cell = |mapping: &Mapping, point| match mapping.at(point) {
        Ok(code) if code.is_empty() => "-".to_owned(),
        Ok(code) => code.assignments().join("; "),
        Err(reason) => format!("none: {reason}"),
    };
    let versions = base.instructions().zip(result.program.instructions());
    let rows = (1..).zip(versions).map(|(point, (old, new))| {
        let (up, down) = (cell(&result.up, point), cell(&result.down, point));
        [point.to_string(), old, new, up, down]
    });
    let heading = ["", "base", "optimized", "up", "down"].map(str::to_owned);
    write_table(&Vec::from_iter([heading].into_iter().chain(rows)), out)
}
