//! The model checker against the definitions: `U` against paths, and the search against trying
//! every substitution.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::seeds;
use crate::analysis::{Cfg, Direction};
use crate::language::Point;
use crate::testing::generate::Generator;
use crate::{Program, Query};

fn answers(program: &Program, text: &str) -> BTreeSet<(Vec<String>, Vec<Point>)> {
    let answers = text.parse::<Query>().unwrap().answers(program, usize::MAX);
    let sorted = |mut answer: crate::Answer| {
        answer.substitution.sort();
        let objects = answer.substitution.into_iter().map(|entry| entry.1);
        (objects.collect(), answer.points)
    };
    answers.unwrap().into_iter().map(sorted).collect()
}

/// The maximal paths that begin with `path` and visit no point more than twice, which is enough to
/// reach any point and then an end.
fn paths(cfg: &Cfg, direction: Direction, path: Vec<Point>) -> Vec<Vec<Point>> {
    let last = path[path.len() - 1];
    let may_visit = |next: &&Point| path.iter().filter(|point| point == next).count() < 2;
    let longer = (cfg.next(direction, last).iter().filter(may_visit))
        .flat_map(|&next| paths(cfg, direction, [&path[..], &[next]].concat()));
    let whole = cfg.ends(direction).contains(last).then(|| path.clone());
    longer.chain(whole).collect()
}

#[test]
fn until_ranges_over_finite_maximal_paths() {
    let mut cyclic = 0;
    for seed in seeds(400) {
        let mut generator = Generator::new(seed);
        let program = generator.program(8);
        let (cfg, all) = (Cfg::new(&program.code), 1..=program.size());
        let [holds, goal] =
            [3, 1].map(|odds| Vec::from_iter(all.clone().filter(|_| generator.rng.u8(..4) < odds)));
        let [phi, psi] = [&holds, &goal].map(|set| {
            (set.iter()).fold("false".to_owned(), |text, p| {
                format!("{text} || point({p})")
            })
        });
        let until = |path: &Vec<Point>| {
            let stop = path.iter().find(|p| goal.contains(p) || !holds.contains(p));
            stop.is_some_and(|point| goal.contains(point))
        };
        for (arrow, direction) in [('>', Direction::Forward), ('<', Direction::Backward)] {
            let [every, some] = ['A', 'E'].map(|quantifier| {
                let found = answers(&program, &format!("{arrow}{quantifier}({phi} U {psi})"));
                Vec::from_iter(found.into_iter().flat_map(|answer| answer.1))
            });
            for point in all.clone() {
                let paths = paths(&cfg, direction, vec![point]);
                let context = format!("{arrow} {holds:?} U {goal:?} at {point}\n{program}");
                assert!(!paths.is_empty(), "{context}");
                assert_eq!(every.contains(&point), paths.iter().all(until), "{context}");
                assert_eq!(some.contains(&point), paths.iter().any(until), "{context}");
                cyclic += usize::from(paths.iter().any(|path| path[1..].contains(&point)));
            }
        }
    }
    assert!(cyclic > 200, "{cyclic}");
}

fn formula(rng: &mut Rng, depth: usize) -> String {
    let atoms = [
        "def(?x)",
        "use(?x)",
        "point(?l)",
        "stmt(?x := ?e)",
        "stmt(if (?e) goto ?l)",
        "freevar(?x, ?e)",
        "trans(?e)",
        "true",
    ];
    if depth == 0 {
        return rng.choice(atoms).unwrap().to_owned();
    }
    let (first, second) = (formula(rng, depth - 1), formula(rng, depth - 1));
    let path = rng.choice(["<A", "<E", "A", "E"]).unwrap();
    match rng.u8(..9) {
        0 => format!("!{first}"),
        1 => format!("({first} || {second})"),
        2 => format!("{path}X {first}"),
        3 => format!("?l |= {first}"),
        8 => format!("?m |= {path}({first} U point(?l) && {second})"),
        4 | 5 => format!("({first} && {second})"),
        _ => format!("{path}({first} U {second})"),
    }
}

/// Under a negation nothing is proposed, so the second query tries whole domains.
#[test]
fn proposing_candidates_loses_no_answer() {
    let mut found = 0;
    for seed in seeds(1500) {
        let mut generator = Generator::new(seed);
        let program = generator.program(8);
        let text = formula(&mut generator.rng, 1 + seed as usize % 3);
        let proposed = answers(&program, &text);
        assert_eq!(
            proposed,
            answers(&program, &format!("!!{text}")),
            "{text}\n{program}"
        );
        found += proposed.len();
    }
    assert!(found > 2000, "{found}");
}
