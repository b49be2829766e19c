//! The paper's theorems, and the analyses beneath them, as seeded tests over random programs.
//!
//! Each test also counts how often it met the case that it is about, and fails if that was rare.
//! `ALACARTE_CALCULUS_ROUNDS=100` runs each on a hundred times as many programs.

mod dataflow;
mod language;
mod logic;
mod mappings;
mod parsers;
mod versions;

use crate::testing::bisimulation::SHORT_RUN;
use crate::testing::generate::Generator;
use crate::{Outcome, Program, Rule};

/// Calls `check` on `count` programs: two small and ill-behaved for each larger, well-behaved one.
fn for_programs(count: u64, mut check: impl FnMut(&Program, &mut Generator)) {
    for seed in seeds(count) {
        let mut generator = Generator::new(seed);
        let program = match seed % 3 {
            0 => Program::random(seed, generator.rng.usize(8..40)),
            _ => generator.program(14),
        };
        check(&program, &mut generator);
    }
}

fn seeds(count: u64) -> std::ops::Range<u64> {
    let rounds = std::env::var("ALACARTE_CALCULUS_ROUNDS");
    0..count * rounds.map_or(1, |text| text.parse().expect("a number of rounds"))
}

const SOUND_SAMPLES: [&str; 3] = [
    include_str!("../../samples/copy-propagation.rule"),
    include_str!("../../samples/dead-store.rule"),
    include_str!("../../samples/fold-branch.rule"),
];

/// CP, DCE and Hoist, then the sound samples.
fn sound_rules() -> Vec<Rule> {
    let shipped = ["cp", "dce", "hoist"].map(|name| Rule::builtin(name).unwrap());
    let samples = SOUND_SAMPLES.map(|text| text.parse().unwrap());
    shipped.into_iter().chain(samples).collect()
}

fn some_of(rules: &[Rule], generator: &mut Generator) -> Vec<Rule> {
    let count = generator.rng.usize(1..=5);
    let pick = |_| generator.rng.choice(rules).unwrap().clone();
    (0..count).map(pick).collect()
}

/// A pass may remove a computation that would have exceeded the limit on integers.
fn is_conclusive(outcome: &Outcome) -> bool {
    !matches!(outcome, Outcome::OutOfMemory { .. })
}
