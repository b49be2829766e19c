//! The determinism of multi-version programs.

use super::{SHORT_RUN, for_programs, is_conclusive, some_of, sound_rules};
use crate::testing::generate::Generator;
use crate::{MultiVersion, Oracle, Outcome, Program, Rule};

/// A random tree of four versions, with one more link.
fn graph(base: &Program, rules: &[Rule], generator: &mut Generator) -> MultiVersion {
    let mut graph = MultiVersion::new(base.clone());
    for versions in 1..4 {
        let parent = generator.rng.usize(1..=versions);
        graph.derive(parent, &some_of(rules, generator)).unwrap();
    }
    graph.link(generator.rng.usize(1..4), 4).unwrap();
    graph
}

#[test]
fn every_run_ends_as_the_base_program_does() {
    let (rules, mut complete, mut compensated) = (sound_rules(), 0, 0);
    for_programs(600, |program, generator| {
        let inputs = generator.inputs(program);
        let expected = program.run(&inputs, SHORT_RUN);
        let explored = graph(program, &rules, generator).explore(&inputs, SHORT_RUN, 100_000);
        let outcomes: Vec<_> = explored.outcomes.into_iter().map(|entry| entry.0).collect();
        if expected == Outcome::OutOfSteps {
            assert_eq!((outcomes, explored.complete), (vec![], false), "{program}");
        } else if is_conclusive(&expected) {
            assert_eq!(outcomes, [expected], "{program}");
        }
        complete += usize::from(explored.complete);
        compensated += explored.compensated;
    });
    assert!(
        complete > 400 && compensated > 5000,
        "{complete} {compensated}"
    );
}

/// The lemma behind the theorem, under the random oracle. Dead variables may differ, so only those
/// that a transition has just set are compared.
#[test]
fn a_transition_lands_in_the_trace_of_its_version() {
    let (rules, mut totals) = (sound_rules(), [0; 3]);
    for_programs(1000, |program, generator| {
        let inputs = generator.inputs(program);
        let expected = program.run(&inputs, SHORT_RUN);
        let graph = graph(program, &rules, generator);
        let trace =
            |version| Vec::from_iter(graph.program(version).unwrap().trace(&inputs, SHORT_RUN));
        let traces = [1, 2, 3, 4].map(trace);
        let (oracle, mut landed) = (Oracle::Random(generator.rng.u64(..)), false);
        let run = graph.run_traced(&inputs, &oracle, SHORT_RUN, |now| {
            if landed && let Some(own) = traces[now.version - 1].get(now.step as usize) {
                assert_eq!(now.state.point, own.point, "{program}");
                for (name, value) in &now.state.store {
                    assert_eq!(own.store.get(name), Some(value), "{name}\n{program}");
                }
            }
            landed = now.osr.is_some();
        });
        let run = run.unwrap();
        assert!(
            run.outcome == expected || !is_conclusive(&expected),
            "{program}"
        );
        totals = [
            totals[0] + run.up,
            totals[1] + run.down,
            totals[2] + run.compensated,
        ];
    });
    assert!(totals.iter().all(|&total| total > 500), "{totals:?}");
}
