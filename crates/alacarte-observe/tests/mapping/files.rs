//! Runs the cases in `cases/`. To add one, write some IR and some questions, and run the tests with
//! `ALACARTE_BLESS=1` to fill in the answers. Then read them.
//!
//! A question is a line that starts with `;>`, and its answer is in the `;|` lines below it. It is
//! about the file's first function.
//!
//! | Question | Answer |
//! |---|---|
//! | `passes LIST`, `strategy NAME` | none; they hold for the questions that follow |
//! | `log` | each action of each pass |
//! | `menu up`, `menu down` | the source, with each point's landing point or reason |
//! | `up POINT`, `down POINT` | the plan, or the reason that there is none |
//! | `up POINT VALUE`, `down POINT VALUE` | the same, if the target is also to get `VALUE` |
//!
//! Whatever is asked, every plan of every strategy goes through the checker.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use alacarte_core::{Checker, Direction, Strategy};
use alacarte_observe::{Edge, Listings, Passes};

use crate::subject::{Subject, shuffled_passes};

pub fn cases() -> BTreeSet<PathBuf> {
    let entries = |folder: PathBuf| folder.read_dir().unwrap().map(|e| e.unwrap().path());
    entries(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/mapping/cases"))
        .flat_map(entries)
        .collect()
}

#[test]
fn answers_are_as_expected() {
    let mut stale = Vec::new();
    assert!(!cases().is_empty());
    for path in cases() {
        let expected = std::fs::read_to_string(&path).unwrap();
        let actual = with_answers(&path, &expected);
        if actual != expected && std::env::var_os("ALACARTE_BLESS").is_some() {
            std::fs::write(&path, actual).unwrap();
        } else if actual != expected {
            eprintln!("{} should now read:\n{actual}", path.display());
            stale.push(path);
        }
    }
    assert!(stale.is_empty(), "the answers differ in {stale:#?}");
}

#[test]
fn plans_are_right_under_other_passes() {
    for path in cases() {
        let subject = Subject::load(&path);
        for seed in 0..30 {
            subject.check(&shuffled_passes(seed), Strategy::ALL);
        }
    }
}

fn with_answers(path: &Path, text: &str) -> String {
    assert!(text.contains("\n;> "), "{} asks nothing", path.display());
    let subject = Subject::load(path);
    let (mut passes, mut strategy) = (Passes::default(), Strategy::default());
    let mut result = String::new();
    for line in text.lines().filter(|line| !line.starts_with(";|")) {
        result += &format!("{line}\n");
        let Some(question) = line.strip_prefix(";> ") else {
            continue;
        };
        match question.split_once(' ').unwrap_or((question, "")) {
            ("passes", list) => passes = list.parse().unwrap(),
            ("strategy", name) => strategy = name.parse().unwrap(),
            (verb, object) => {
                subject.check(&passes, Strategy::ALL);
                let edge = subject.edges(&passes).next().expect("there is a function");
                let answer = answer(&edge, strategy, verb, object)
                    .unwrap_or_else(|error| panic!("{}: {line}: {error}", path.display()));
                result.extend(answer.lines().map(|line| format!(";| {line}\n")));
            }
        }
    }
    result
}

fn answer(
    edge: &Edge,
    strategy: Strategy,
    verb: &str,
    object: &str,
) -> Result<String, Box<dyn std::error::Error>> {
    let listings = Listings::of(edge);
    if verb == "log" {
        let line = |&(pass, action)| format!("{pass}: {}\n", listings.action(edge, action));
        return Ok(edge.log.iter().map(line).collect());
    }
    let name = if verb == "menu" { object } else { verb };
    let direction = Direction::BOTH.into_iter().find(|way| way.name() == name);
    let direction = direction.ok_or("unknown question")?;
    let mut planner = edge.mapping.planner(direction, strategy);
    if verb == "menu" {
        return Ok(listings.menu(&mut planner, direction));
    }
    let source = listings.side(direction.source());
    let mut names = object.split(' ');
    let point = source.find_point(names.next().unwrap_or_default())?;
    let mut outcome = planner.plan(point).map(drop);
    for name in names {
        let value = listings.side(direction.target()).find_point(name)?;
        outcome = outcome.and_then(|()| planner.provide(value).map(drop));
    }
    Ok(match outcome {
        Ok(()) => {
            let verdict = Checker::new(&edge.mapping, direction).check(planner.current());
            verdict.map_err(|violation| listings.violation(violation))?;
            listings.plan(planner.current())
        }
        Err(blocker) => format!(
            "from {}\n{}: {}",
            source.place(point),
            blocker.name(),
            listings.reason(blocker)
        ),
    })
}
