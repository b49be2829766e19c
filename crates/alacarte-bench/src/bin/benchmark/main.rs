//! Measures alacarte beside clang and `lli`, and writes a table and a plot.
//!
//! A repetition takes every selected measure once, with the contenders one after another, so that a
//! machine whose speed drifts treats them alike. Each figure is the median of its repetitions.
//! To add a row, add an entry to [`measures::ALL`].

mod figures;
mod large_function;
mod measures;
mod plot;
mod session;
mod table;

use std::fs;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;

use alacarte_bench::{Executable, exit_status};
use alacarte_corpus::Program;
use anyhow::{Context, Result, ensure};
use clap::Parser;
use clap::builder::PossibleValuesParser;

use crate::figures::Row;
use crate::session::Session;

/// Measures alacarte beside clang and lli. Prints a Markdown table, and saves it with a plot.
#[derive(Parser)]
struct Options {
    /// The programs to run [default: all]
    #[arg(long, value_delimiter = ',', value_parser = PossibleValuesParser::new(Program::ALL.map(Program::name)))]
    programs: Vec<String>,
    /// The measures to take [default: all]
    #[arg(long, value_delimiter = ',', value_parser = measure_keys())]
    measures: Vec<String>,
    /// How often to take each; the median is reported
    #[arg(long, default_value = "1")]
    repetitions: NonZeroUsize,
    /// Where to write benchmark.md and benchmark.svg [default: target/benchmark]
    #[arg(long, value_name = "FOLDER")]
    output: Option<PathBuf>,
    #[command(flatten)]
    executable: Executable,
}

fn measure_keys() -> PossibleValuesParser {
    PossibleValuesParser::new(measures::ALL.iter().map(|measure| measure.key))
}

fn main() -> ExitCode {
    exit_status(benchmark(&Options::parse()))
}

fn benchmark(options: &Options) -> Result<ExitCode> {
    let output = match &options.output {
        Some(folder) => folder.clone(),
        None => alacarte_corpus::target_folder()?.join("benchmark"),
    };
    fs::create_dir_all(&output).with_context(|| format!("cannot make {}", output.display()))?;

    let rows = take_measures(options)?;
    ensure!(
        !rows.is_empty(),
        "none of these measures applies to these programs"
    );
    let table = table::render(&rows, options.repetitions.get())?;
    print!("{table}");
    fs::write(output.join("benchmark.md"), table)?;
    plot::draw(&rows, &output.join("benchmark.svg"))?;
    eprintln!(
        "wrote benchmark.md and benchmark.svg in {}",
        output.display()
    );
    Ok(ExitCode::SUCCESS)
}

fn take_measures(options: &Options) -> Result<Vec<Row>> {
    let is_selected = |names: &[String], name| names.is_empty() || names.iter().any(|n| n == name);
    let mut programs = Program::ALL.to_vec();
    programs.retain(|program| is_selected(&options.programs, program.name()));
    let mut measures: Vec<_> = measures::ALL
        .iter()
        .map(|measure| (measure, Vec::new()))
        .collect();
    measures.retain(|(measure, _)| is_selected(&options.measures, measure.key));

    let alacarte = options.executable.locate_or_build()?;
    for repetition in 1..=options.repetitions.get() {
        let mut session = Session::new(alacarte.clone(), programs.clone())?;
        for (measure, takes) in &mut measures {
            eprintln!("repetition {repetition}: {}", measure.key);
            takes.push((measure.take)(&mut session).context(measure.key)?);
        }
    }
    let rows = measures
        .iter()
        .map(|(measure, takes)| Row::from_repetitions(measure, takes));
    Ok(rows.filter(|row| !row.comparisons.is_empty()).collect())
}
