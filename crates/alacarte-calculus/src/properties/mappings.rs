//! Theorems about rules and mappings.

use super::{SHORT_RUN, for_programs, seeds, some_of, sound_rules};
use crate::analysis::Facts;
use crate::language::Machine;
use crate::testing::bisimulation::first_difference;
use crate::testing::generate::Generator;
use crate::{Mapping, Program, Store, Transformed, do_passes};

#[derive(Debug, Default)]
struct Fired {
    plain: usize,
    compensated: usize,
    renamed: usize,
}

impl Fired {
    /// The definition of a strict mapping: at every state of the source's trace, the compensation
    /// yields the live part of the target's state for the same inputs.
    fn check(&mut self, source: &Program, target: &Program, mapping: &Mapping, inputs: &Store) {
        let facts = Facts::new(target);
        let [mut from, mut to] = [source, target].map(|program| Machine::start(program, inputs));
        for _ in 0..SHORT_RUN.steps {
            assert_eq!(from.point, to.point, "{source}\n{target}");
            if let Ok(compensation) = mapping.at(from.point) {
                let (mut landed, mut expected) = (from.clone(), to.clone());
                for var in target.names.variables() {
                    expected.memory[var.index()].take_if(|_| !facts.live(var).contains(to.point));
                }
                assert_eq!(compensation.apply(&mut landed, SHORT_RUN), Ok(()));
                assert_eq!(landed, expected, "{source}\n{target}\n{compensation}");
                self.plain += usize::from(compensation.is_empty());
                self.compensated += usize::from(!compensation.is_empty());
                self.renamed += usize::from(compensation.assignments().concat().contains('_'));
            }
            if from.step(source, SHORT_RUN).is_err() || to.step(target, SHORT_RUN).is_err() {
                break;
            }
        }
    }
}

fn check_both(fired: &mut [Fired; 2], base: &Program, result: &Transformed, inputs: &Store) {
    fired[0].check(base, &result.program, &result.up, inputs);
    fired[1].check(&result.program, base, &result.down, inputs);
}

fn assert_exercised(fired: &[Fired], least: usize) {
    let exercised = |f: &Fired| f.plain > least && f.compensated > least && f.renamed > 0;
    assert!(fired.iter().all(exercised), "{fired:?}");
}

/// With it go the lemmas that bisimilar traces have the same length and the same points.
#[test]
fn the_rules_are_live_variable_equivalent_and_keep_every_outcome() {
    for rule in sound_rules() {
        let test = rule.test(0, seeds(2000).count());
        assert!(test.counterexample.is_none(), "{test:?}");
        assert!(test.applications > 200, "{test:?}");

        let mut applications = 0;
        for_programs(1500, |program, generator| {
            let inputs = generator.inputs(program);
            let expected = program.run(&inputs, SHORT_RUN);
            for rewrite in rule.rewrites(&Facts::new(program), usize::MAX) {
                let after = program.rewritten(&rewrite);
                assert_eq!(
                    first_difference(program, &after, &inputs),
                    None,
                    "{program}\n{after}"
                );
                let outcome = after.run(&inputs, SHORT_RUN);
                if super::is_conclusive(&expected) && super::is_conclusive(&outcome) {
                    assert_eq!(outcome, expected, "{program}\n{after}");
                }
                applications += 1;
            }
        });
        assert!(applications > 50, "{applications}");
    }
}

/// With it goes the lemma that `build_comp` is correct.
#[test]
fn osr_trans_yields_strict_mappings() {
    let (rules, mut fired) = (sound_rules(), Default::default());
    for_programs(600, |program, generator| {
        let facts = Facts::new(program);
        for rewrite in rules.iter().flat_map(|rule| rule.rewrites(&facts, 2)) {
            let result = Transformed::new(program, &[rewrite], vec![1]);
            check_both(&mut fired, program, &result, &generator.inputs(program));
        }
    });
    assert!(fired[0].compensated > 500, "{fired:?}");
    assert_exercised(&fired[1..], 500);
}

#[test]
fn do_passes_yields_strict_mappings() {
    let (rules, mut fired) = (sound_rules(), Default::default());
    for_programs(3000, |program, generator| {
        let result = do_passes(program, &some_of(&rules, generator)).unwrap();
        check_both(&mut fired, program, &result, &generator.inputs(program));
    });
    assert_exercised(&fired, 1000);
}

#[test]
fn composed_strict_mappings_are_strict_mappings() {
    let (rules, mut fired) = (sound_rules(), Default::default());
    for_programs(1500, |program, generator| {
        let first = do_passes(program, &some_of(&rules, generator)).unwrap();
        let second = do_passes(&first.program, &some_of(&rules, generator)).unwrap();
        let both = Transformed {
            up: first.up.compose(&second.up).unwrap(),
            down: second.down.compose(&first.down).unwrap(),
            ..second.clone()
        };
        check_both(&mut fired, program, &both, &generator.inputs(program));
        for point in 1..=program.size() {
            let in_the_papers_domain = first.up.at(point).is_ok() && second.up.at(point).is_ok();
            assert!(
                both.up.at(point).is_ok() || !in_the_papers_domain,
                "{program}"
            );
        }
    });
    assert_exercised(&fired, 500);
}

#[test]
fn facts_kept_through_rewrites_equal_fresh_ones() {
    let (rules, mut rewrites) = (sound_rules(), 0);
    for_programs(300, |program, generator: &mut Generator| {
        let mut kept = Facts::new(program);
        for rule in some_of(&rules, generator).iter().cycle().take(12) {
            let Some(rewrite) = rule.first_rewrite(&kept) else {
                continue;
            };
            kept.replace(&rewrite);
            rewrites += 1;
            let fresh = Facts::new(&kept.program());
            for var in program.names.variables() {
                assert_eq!(kept.live(var), fresh.live(var), "{program}");
                assert_eq!(kept.defined(var), fresh.defined(var), "{program}");
                let same = |point| kept.reaching(var, point) == fresh.reaching(var, point);
                assert!((1..=program.size()).all(same), "{program}");
            }
        }
    });
    assert!(rewrites > 500, "{rewrites}");
}
