//! Every plan of whole programs is right.

use std::path::{Path, PathBuf};
use std::process::Command;

use alacarte_core::Strategy;
use alacarte_corpus::{Level, Program};
use alacarte_load::Flavor;
use alacarte_observe::Passes;

use crate::subject::{Subject, shuffled_passes};

/// `FIRST..END`: the seeds of the shuffled pass lists and generated programs, for a long campaign.
const SEEDS: &str = "ALACARTE_CHECKER_SEEDS";

fn seeds(usual: u64) -> std::ops::Range<u64> {
    let Ok(text) = std::env::var(SEEDS) else {
        return 0..usual;
    };
    let bounds = text.split_once("..");
    let range = bounds.and_then(|(first, end)| Some(first.parse().ok()?..end.parse().ok()?));
    range.unwrap_or_else(|| panic!("{SEEDS} must look like 0..100"))
}

fn subjects(program: Program) -> impl Iterator<Item = Subject> {
    let bitcode = move |level| program.bitcode(level).expect("the corpus builds");
    [Level::O0, Level::O2]
        .into_iter()
        .map(move |level| Subject::load(&bitcode(level)))
}

#[test]
fn corpus_under_full_is_right_and_99_percent_feasible() {
    for program in Program::ALL {
        for subject in subjects(program) {
            for summary in &subject.check(&Passes::default(), &[Strategy::Full])[0] {
                assert!(
                    summary.feasible * 100 >= summary.points * 99,
                    "{}: {summary:?}",
                    program.name()
                );
            }
        }
    }
}

#[test]
fn smaller_programs_under_every_strategy_and_other_passes() {
    for program in Program::ALL.into_iter().filter(|&p| p != Program::Sqlite) {
        for (subject, level) in subjects(program).zip(0..) {
            let totals = subject.check(&Passes::default(), Strategy::ALL);
            for (weaker, stronger) in totals.iter().zip(&totals[1..]) {
                assert!((0..2).all(|way| weaker[way].feasible <= stronger[way].feasible));
            }
            for seed in seeds(2) {
                subject.check(&shuffled_passes(seed * 2 + level), &[Strategy::Full]);
            }
        }
    }
}

#[test]
fn trap_programs_under_every_strategy_and_other_passes() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../alacarte/tests/programs");
    let folders = ["continuation", "correspondence", "coverage", "shapes"];
    let entries = folders.iter().flat_map(|folder| {
        std::fs::read_dir(root.join(folder)).expect("the trap programs are there")
    });
    let paths: Vec<PathBuf> = entries.map(|entry| entry.unwrap().path()).collect();
    assert!(!paths.is_empty());
    for path in paths {
        let is_cxx = path.extension().is_some_and(|ending| ending == "cpp");
        let flags: &[&str] = if is_cxx { &["-std=c++20"] } else { &[] };
        let subject = Subject::compile(&path, Flavor::ForSpeed, flags);
        subject.check(&Passes::default(), Strategy::ALL);
        for seed in seeds(8) {
            subject.check(&shuffled_passes(seed), &[Strategy::LiveOpt, Strategy::Full]);
        }
    }
}

#[test]
fn generated_programs() {
    // Csmith leaves a file in its working folder.
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("checked-csmith");
    std::fs::create_dir_all(&folder).unwrap();
    for seed in seeds(4) {
        let path = folder.join(format!("{seed}.c"));
        let mut csmith = Command::new("csmith");
        csmith.args(["--max-funcs", "4", "--seed", &seed.to_string(), "--output"]);
        alacarte_corpus::tools::run(csmith.arg(&path).current_dir(&folder)).unwrap();
        check_generated(&path, seed);
    }
}

#[test]
fn generated_loops() {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("checked-loops");
    std::fs::create_dir_all(&folder).unwrap();
    for seed in seeds(4) {
        let path = folder.join(format!("{seed}.c"));
        std::fs::write(&path, crate::loops::program(seed, 60)).unwrap();
        check_generated(&path, seed);
    }
}

/// The file stays behind only if it fails.
fn check_generated(path: &Path, seed: u64) {
    let flavor = [Flavor::Plain, Flavor::ForSpeed][seed as usize % 2];
    let subject = Subject::compile(path, flavor, &["-w", "-I/usr/include/csmith"]);
    subject.check(&Passes::default(), Strategy::ALL);
    for round in 0..4 {
        subject.check(&shuffled_passes(seed * 4 + round), &[Strategy::Full]);
    }
    std::fs::remove_file(path).unwrap();
}
