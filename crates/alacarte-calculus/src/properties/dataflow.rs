//! Liveness and reaching definitions, three ways: by the model checker, by [`Facts`], and by the
//! textbook's iteration over sets, which shares no code with the other two.

use std::collections::BTreeSet;

use super::for_programs;
use crate::analysis::{Definition, Facts};
use crate::language::{Instr, Point, Var};
use crate::{Program, Query};

fn edges(program: &Program) -> Vec<(Point, Point)> {
    let mut edges = Vec::new();
    for (point, instr) in (1..).zip(program.code.iter()) {
        if let Instr::Goto(target) | Instr::If(_, target) = instr {
            edges.push((point, *target));
        }
        if !matches!(instr, Instr::Goto(_) | Instr::Abort | Instr::Out(_)) {
            edges.push((point, point + 1));
        }
    }
    edges
}

/// Adds to the set at the head of each edge what `transfer` makes of the set at its tail.
fn iterate<T: Ord + Clone>(
    mut sets: Vec<BTreeSet<T>>,
    edges: &[(Point, Point)],
    transfer: impl Fn(Point, Point, &BTreeSet<T>) -> Vec<T>,
) -> Vec<BTreeSet<T>> {
    loop {
        let before = sets.clone();
        for &(tail, head) in edges {
            let flowing = transfer(tail, head, &sets[tail]);
            sets[head].extend(flowing);
        }
        if sets == before {
            return sets;
        }
    }
}

fn live_variables(program: &Program) -> Vec<BTreeSet<Var>> {
    let reads = program.code.iter().map(|i| i.reads().into_iter().collect());
    let reversed: Vec<_> = edges(program).into_iter().map(|(a, b)| (b, a)).collect();
    let sets = [BTreeSet::new()].into_iter().chain(reads).collect();
    iterate(sets, &reversed, |_, earlier, live| {
        let survives = |var: &Var| program.at(earlier).assigned() != Some(*var);
        live.iter().copied().filter(survives).collect()
    })
}

/// The points whose definition of `var` reaches each point. 1 is `in`, and 0 stands for none.
fn reaching_definitions(program: &Program, var: Var) -> Vec<BTreeSet<Point>> {
    let mut sets = vec![BTreeSet::new(); program.size() + 1];
    sets[1].insert(usize::from(program.at(1).reads().contains(&var)));
    iterate(sets, &edges(program), |from, _, reaching| {
        let assigns = program.at(from).assigned() == Some(var);
        (reaching.iter().map(|&old| if assigns { from } else { old })).collect()
    })
}

fn points(program: &Program, query: &str) -> Vec<Point> {
    let answers = query.parse::<Query>().unwrap().answers(program, 1).unwrap();
    answers
        .into_iter()
        .flat_map(|answer| answer.points)
        .collect()
}

#[test]
fn liveness_agrees_with_dataflow() {
    let mut compared = 0;
    for_programs(600, |program, _| {
        let (expected, facts) = (live_variables(program), Facts::new(program));
        for var in program.names.variables() {
            let name = &program.names[var];
            let mut live: Vec<_> = (1..=program.size()).collect();
            live.retain(|&point| expected[point].contains(&var));
            assert_eq!(
                Vec::from_iter(facts.live(var).iter()),
                live,
                "{name}\n{program}"
            );
            live.retain(|&point| point > 1);
            let checked = points(program, &format!("live({name}) && !point(1)"));
            assert_eq!(checked, live, "{name}\n{program}");
            compared += live.len();
        }
    });
    assert!(compared > 10_000, "{compared}");
}

#[test]
fn reaching_definitions_agree_with_dataflow() {
    let (mut unique, mut merged) = (0, 0);
    for_programs(600, |program, _| {
        let facts = Facts::new(program);
        for var in program.names.variables() {
            let sets = reaching_definitions(program, var);
            for point in (1..=program.size()).filter(|&point| !sets[point].is_empty()) {
                let agrees = match (
                    facts.reaching(var, point),
                    &Vec::from_iter(&sets[point])[..],
                ) {
                    (Definition::Entry, [0 | 1]) => true,
                    (Definition::Assignment(found), [only]) => found == **only,
                    (Definition::Merge(_), [_, _, ..]) => true,
                    _ => false,
                };
                assert!(agrees, "{var:?} at {point}\n{program}");
                assert_eq!(
                    facts.defined(var).contains(point),
                    !sets[point].contains(&0)
                );
                unique += usize::from(sets[point].len() == 1);
                merged += usize::from(sets[point].len() > 1);
            }
        }
    });
    assert!(unique > 10_000 && merged > 1000, "{unique} {merged}");
}

/// The paper's formulas also follow paths back into unreachable code, and take a second execution
/// of `in` for a definition. Dataflow analysis does neither, so such programs are left out.
#[test]
fn the_papers_predicates_agree_with_dataflow() {
    let mut compared = 0;
    for_programs(600, |program, _| {
        let live = live_variables(program);
        for var in program.names.variables() {
            let (name, sets) = (&program.names[var], reaching_definitions(program, var));
            if sets[1..].iter().any(BTreeSet::is_empty) || edges(program).iter().any(|e| e.1 == 1) {
                return;
            }
            let is_live = |&p: &Point| live[p].contains(&var) && !sets[p].contains(&0);
            let expected: Vec<_> = (2..=program.size()).filter(is_live).collect();
            let checked = points(program, &format!("is_live({name})"));
            assert_eq!(checked, expected, "{name}\n{program}");

            let query: Query = format!("urdef({name}, ?l)").parse().unwrap();
            let mut checked = vec![BTreeSet::new(); sets.len()];
            for answer in query.answers(program, usize::MAX).unwrap() {
                for point in answer.points {
                    checked[point].insert(answer.substitution[0].1.parse::<Point>().unwrap());
                }
            }
            assert!(checked[1].is_empty());
            for point in 2..=program.size() {
                let mut expected = sets[point].clone();
                expected.retain(|&definition| definition != 0 && sets[point].len() == 1);
                assert_eq!(checked[point], expected, "{name} at {point}\n{program}");
                compared += expected.len();
            }
        }
    });
    assert!(compared > 10_000, "{compared}");
}
