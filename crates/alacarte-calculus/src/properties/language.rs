//! Theorems about single programs.

use super::{SHORT_RUN, for_programs, is_conclusive, seeds};
use crate::analysis::Facts;
use crate::language::Machine;
use crate::testing::generate::Generator;
use crate::{Limits, Outcome, Program};

#[test]
fn only_live_variables_matter() {
    let mut dropped = 0;
    for_programs(1500, |program, generator| {
        let facts = Facts::new(program);
        let mut full = Machine::start(program, &generator.inputs(program));
        let mut lean = full.clone();
        for _ in 0..SHORT_RUN.steps {
            for var in program.names.variables() {
                if facts.live(var).contains(lean.point) {
                    assert_eq!(
                        lean.memory[var.index()],
                        full.memory[var.index()],
                        "{program}"
                    );
                } else {
                    dropped += usize::from(lean.memory[var.index()].take().is_some());
                }
            }
            let end = full.step(program, SHORT_RUN);
            assert_eq!(lean.step(program, SHORT_RUN), end, "{program}");
            assert_eq!(lean.point, full.point, "{program}");
            if end.is_err() {
                break;
            }
        }
    });
    assert!(dropped > 5000, "{dropped}");
}

#[test]
fn a_composed_program_is_one_program_after_the_other() {
    let mut finished = 0;
    let twice = Limits {
        steps: 3 * SHORT_RUN.steps,
        ..SHORT_RUN
    };
    for seed in seeds(40_000) {
        let mut generator = Generator::new(seed);
        let (first, second) = (generator.program(8), generator.program(8));
        let Ok(both) = first.compose(&second) else {
            continue;
        };
        let inputs = generator.inputs(&first);
        let expected = match first.run(&inputs, SHORT_RUN) {
            Outcome::Finished(outputs) => second.run(&outputs.into_iter().collect(), SHORT_RUN),
            failure => failure,
        };
        let actual = both.run(&inputs, twice);
        let context = format!("{first}\n{second}\n{both}");
        if let Outcome::Finished(_) = expected {
            assert_eq!(actual, expected, "{context}");
            finished += 1;
        } else if expected != Outcome::OutOfSteps && is_conclusive(&expected) {
            let kind = std::mem::discriminant;
            assert_eq!(kind(&actual), kind(&expected), "{context}");
        }
    }
    assert!(finished > 300, "{finished}");
}

#[test]
fn random_programs_have_the_size_asked_for_and_finish() {
    for seed in seeds(200) {
        let size = 2 + seed as usize % 200;
        let program = Program::random(seed, size);
        assert_eq!(program.size(), size);
        let outcome = program.run(&Generator::new(seed).inputs(&program), Limits::default());
        assert!(
            matches!(outcome, Outcome::Finished(_)),
            "{outcome}\n{program}"
        );
    }
}
