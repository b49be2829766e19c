//! The search for a program and a store on which a rule is not live-variable equivalent.

use super::bisimulation::first_difference;
use super::generate::Generator;
use super::shrink::smaller;
use crate::analysis::Facts;
use crate::language::{Program, Store};
use crate::rewrite::{Rewrite, Rule};

const LARGEST_PROGRAM: usize = 12;
const STORES_PER_PROGRAM: usize = 4;
const REWRITES_PER_POINT: usize = 8;

/// The result of [`Rule::test`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RuleTest {
    /// The number of programs tried.
    pub programs: usize,
    /// The number of applications of the rule to them. If it is 0, nothing was tested.
    pub applications: usize,
    /// `None` is no proof that the rule is sound.
    pub counterexample: Option<Counterexample>,
}

/// One application of a rule that breaks live-variable bisimilarity.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Counterexample {
    /// The program before the rewrite.
    pub before: Program,
    /// The program after it.
    pub after: Program,
    /// The store on which their runs part.
    pub inputs: Store,
    /// How they part, as a sentence for people.
    pub difference: String,
}

impl Rule {
    /// Applies the rule to up to `programs` small random programs, and runs each result in step with
    /// its original on a few random stores. The first counterexample is shrunk and returned.
    pub fn test(&self, seed: u64, programs: usize) -> RuleTest {
        let mut generator = Generator::new(seed);
        let mut test = RuleTest {
            programs: 0,
            applications: 0,
            counterexample: None,
        };
        while test.programs < programs && test.counterexample.is_none() {
            let program = generator.program_for(self, LARGEST_PROGRAM + self.clauses.len());
            let rewrites = self.rewrites(&Facts::new(&program), REWRITES_PER_POINT);
            test.programs += 1;
            test.applications += rewrites.len();
            test.counterexample = (0..STORES_PER_PROGRAM)
                .find_map(|_| refute(&program, &rewrites, &generator.inputs(&program)))
                .map(|found| self.shrink(found));
        }
        test
    }

    fn shrink(&self, mut found: Counterexample) -> Counterexample {
        let still_fails = |(program, inputs): (Program, Store)| {
            let rewrites = self.rewrites(&Facts::new(&program), REWRITES_PER_POINT);
            refute(&program, &rewrites, &inputs)
        };
        while let Some(next) =
            (smaller(&found.before, &found.inputs).into_iter()).find_map(still_fails)
        {
            found = next;
        }
        found
    }
}

fn refute(before: &Program, rewrites: &[Rewrite], inputs: &Store) -> Option<Counterexample> {
    rewrites.iter().find_map(|rewrite| {
        let after = before.rewritten(rewrite);
        Some(Counterexample {
            difference: first_difference(before, &after, inputs)?,
            before: before.clone(),
            after,
            inputs: inputs.clone(),
        })
    })
}
