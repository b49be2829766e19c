//! Measures what safepoints cost the corpus, against `clang -O2` on the same bitcode.
//!
//! The two builds run in turns, and the median ratio of a turn counts, since a machine's pace drifts.

mod build;

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Output};
use std::time::Instant;

use alacarte_bench::exit_status;
use alacarte_corpus::{Program, Workload};
use anyhow::{Result, ensure};
use clap::Parser;

/// Prints a row for each program.
#[derive(Parser)]
struct Options {
    /// Measure only these
    programs: Vec<String>,
    /// How often each build runs its long workload
    #[arg(long, default_value_t = 15, value_parser = clap::value_parser!(u32).range(1..))]
    repetitions: u32,
    /// At how many moments of a run the flag is raised
    #[arg(long, default_value_t = 40)]
    raises: u32,
    /// Leave the object files and the executables in this folder
    #[arg(long, value_name = "DIR")]
    keep: Option<PathBuf>,
}

fn main() -> ExitCode {
    exit_status(report(&Options::parse()))
}

fn report(options: &Options) -> Result<ExitCode> {
    let scratch = tempfile::tempdir()?;
    let (folder, mut ratios) = (
        options.keep.as_deref().unwrap_or(scratch.path()),
        Vec::new(),
    );
    std::fs::create_dir_all(folder)?;
    let is_wanted = |program: &Program| {
        options.programs.is_empty() || options.programs.iter().any(|name| name == program.name())
    };
    println!(
        "| Program | Run time | Compile time | Optimized code | With base | Safepoints | Delay in µs, median / longest |"
    );
    println!("|---|---|---|---|---|---|---|");
    for program in Program::ALL.into_iter().filter(is_wanted) {
        let ((armed, safepoints), plain) = (
            build::armed(program, folder)?,
            build::plain(program, folder)?,
        );
        let [ratio, seconds] = race(
            [&armed.executable, &plain.executable],
            program,
            options.repetitions,
        )?;
        let delays = delays(&armed.executable, program, seconds, options.raises)?;
        let growth = |bytes: u64| bytes as f64 / plain.bytes[0] as f64;
        println!(
            "| {program} | {:.2} | {:.2} | {:.2} | {:.2} | {safepoints} | {:.1} / {:.1} |",
            ratio,
            armed.seconds / plain.seconds,
            growth(armed.bytes[0]),
            growth(armed.bytes.iter().sum()),
            delays.get(delays.len() / 2).unwrap_or(&f64::NAN),
            delays.last().unwrap_or(&f64::NAN),
        );
        ratios.push(ratio.ln());
    }
    ensure!(!ratios.is_empty(), "the corpus has no such program");
    println!(
        "\nrun time, geometric mean: {:.3}",
        (ratios.iter().sum::<f64>() / ratios.len() as f64).exp()
    );
    Ok(ExitCode::SUCCESS)
}

fn run(command: &mut Command, program: Program) -> Result<Output> {
    let output = command.args(program.arguments(Workload::Long)).output()?;
    ensure!(
        output.status.success(),
        "{command:?} ended with {}",
        output.status
    );
    Ok(output)
}

/// The ratio of their times, and the seconds of the first. They must agree on the output.
fn race(executables: [&Path; 2], program: Program, repetitions: u32) -> Result<[f64; 2]> {
    let time = |executable: &Path| {
        let began = Instant::now();
        anyhow::Ok((
            run(&mut Command::new(executable), program)?.stdout,
            began.elapsed().as_secs_f64(),
        ))
    };
    let mut turns = Vec::new();
    for _ in 0..repetitions {
        let (own, peer) = (time(executables[0])?, time(executables[1])?);
        ensure!(own.0 == peer.0, "the two builds of {program} differ");
        turns.push([own.1 / peer.1, own.1]);
    }
    turns.sort_by(|left, right| left[0].total_cmp(&right[0]));
    Ok(turns[turns.len() / 2])
}

/// In ascending order, in microseconds. The moments are spread over the first tenth of a run.
fn delays(executable: &Path, program: Program, seconds: f64, raises: u32) -> Result<Vec<f64>> {
    let mut delays = Vec::new();
    for raise in 1..=raises {
        let after = (seconds * 1e5 * f64::from(raise) / f64::from(raises)) as u64;
        let output = run(
            Command::new(executable).env("RAISE_AFTER_US", after.to_string()),
            program,
        )?;
        delays.push(
            String::from_utf8_lossy(&output.stderr)
                .trim()
                .parse::<f64>()?
                / 1e3,
        );
    }
    delays.sort_by(f64::total_cmp);
    Ok(delays)
}
