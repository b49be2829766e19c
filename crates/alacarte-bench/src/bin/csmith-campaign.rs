//! Compares every mode of `run`, and `verify`, with native builds of many generated programs.

use std::fs;
use std::num::NonZeroUsize;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::{Mutex, mpsc};
use std::thread;

use alacarte_bench::{Executable, exit_status};
use alacarte_corpus::differential::Mode;
use alacarte_corpus::generated::{self, Generator, Verdict};
use anyhow::{Context, Result, ensure};
use clap::Parser;

/// Compares alacarte with native builds of csmith programs. Exits with 1 if any differs.
#[derive(Parser)]
struct Options {
    /// One seed, or a range that includes both ends
    #[arg(long, value_name = "FIRST-LAST", default_value = "1-1000", value_parser = parse_seeds)]
    seeds: RangeInclusive<u64>,
    /// Generate C++ with exceptions instead
    #[arg(long)]
    exceptions: bool,
    /// Run only `verify --passes O2`
    #[arg(long)]
    safepoints: bool,
    /// Only build with `cc --deopt`, and fire each safepoint
    #[arg(long, conflicts_with = "safepoints")]
    deopt: bool,
    /// Run only `run --tier base` and `run --osr eager`
    #[arg(long, conflicts_with_all = ["safepoints", "deopt"])]
    tiers: bool,
    /// How many seeds to check at once [default: the number of cores]
    #[arg(long, short)]
    jobs: Option<NonZeroUsize>,
    /// Where to keep each failing program and its report [default: target/csmith]
    #[arg(long, value_name = "FOLDER")]
    keep: Option<PathBuf>,
    #[command(flatten)]
    executable: Executable,
}

impl Options {
    fn selects(&self, mode: Mode) -> bool {
        match mode {
            _ if !(self.safepoints || self.deopt || self.tiers) => true,
            Mode::VerifyO2 => self.safepoints,
            Mode::Deopt => self.deopt,
            Mode::Tier("base") | Mode::Eager => self.tiers,
            _ => false,
        }
    }
}

fn main() -> ExitCode {
    exit_status(campaign(Options::parse()))
}

fn campaign(options: Options) -> Result<ExitCode> {
    let (alacarte, selects) = (options.executable.locate_or_build()?, &|mode| {
        options.selects(mode)
    });
    let jobs = options
        .jobs
        .map_or_else(thread::available_parallelism, Ok)?;
    let keep = match &options.keep {
        Some(folder) => folder.clone(),
        None => alacarte_corpus::target_folder()?.join("csmith"),
    };
    let generator = match options.exceptions {
        true => Generator::Exceptions,
        false => Generator::Csmith,
    };
    let seeds = Mutex::new(options.seeds.clone());
    let next_seed = || seeds.lock().expect("taking a seed cannot panic").next();

    let (mut passed, mut failed, mut skipped) = (0, 0, 0);
    thread::scope(|scope| {
        let (sender, verdicts) = mpsc::channel();
        for _ in 0..jobs.get() {
            let (sender, alacarte, keep) = (sender.clone(), &alacarte, &keep);
            // A worker stops when the receiver is gone, which is how an error ends the campaign.
            scope.spawn(move || {
                while let Some(seed) = next_seed()
                    && sender
                        .send((seed, check(alacarte, generator, seed, selects, keep)))
                        .is_ok()
                {}
            });
        }
        drop(sender);
        for (seed, verdict) in verdicts {
            match verdict.with_context(|| format!("cannot check seed {seed}"))? {
                Verdict::Agrees => passed += 1,
                Verdict::Skipped => skipped += 1,
                Verdict::Differs(how) => {
                    failed += 1;
                    println!("seed {seed}: {how:#}");
                }
            }
            if (passed + failed + skipped) % 25 == 0 {
                eprintln!("so far {passed} agree, {failed} differ and {skipped} are too slow");
            }
        }
        anyhow::Ok(())
    })?;

    println!("{passed} passed, {failed} failed, {skipped} skipped");
    Ok(ExitCode::from(u8::from(failed > 0)))
}

/// Works in the folder where a failure would be kept, so that the reported command can be repeated.
fn check(
    alacarte: &Path,
    generator: Generator,
    seed: u64,
    selects: &dyn Fn(Mode) -> bool,
    keep: &Path,
) -> Result<Verdict> {
    fs::create_dir_all(keep)?;
    let folder = tempfile::TempDir::with_prefix_in(format!("seed-{seed}-"), keep)?;
    let mut modes = generated::all_modes(seed);
    modes.retain(|&mode| selects(mode));
    let verdict = generated::check(alacarte, generator, seed, &modes, folder.path())?;
    if let Verdict::Differs(how) = &verdict {
        fs::write(folder.keep().join("report.txt"), format!("{how:#}\n"))?;
    }
    Ok(verdict)
}

fn parse_seeds(text: &str) -> Result<RangeInclusive<u64>> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    let seeds = first.parse()?..=last.parse()?;
    ensure!(!seeds.is_empty(), "the range is empty");
    Ok(seeds)
}
