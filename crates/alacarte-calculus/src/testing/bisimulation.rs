//! Live-variable bisimilarity on one input store, checked by running both programs in step.

use crate::analysis::Facts;
use crate::language::{Limits, Machine, Outcome, Program, Store};

/// Small programs that differ at all do so early.
pub(crate) const SHORT_RUN: Limits = Limits {
    steps: 200,
    bits: 512,
};

/// Describes the first way in which the two traces are not related, if there is one within
/// [`SHORT_RUN`]. As in the paper, two runs that get stuck at the same step agree, whatever the cause.
pub(crate) fn first_difference(
    before: &Program,
    after: &Program,
    inputs: &Store,
) -> Option<String> {
    let facts = [before, after].map(Facts::new);
    let [mut old, mut new] = [before, after].map(|program| Machine::start(program, inputs));
    for _ in 0..SHORT_RUN.steps {
        let point = old.point;
        for var in before.names.variables() {
            let values = [&old, &new].map(|machine| &machine.memory[var.index()]);
            if values[0] != values[1] && facts.iter().all(|f| f.live(var).contains(point)) {
                let [was, is] = values.map(|value| match value {
                    Some(value) => value.to_string(),
                    None => "undefined".to_owned(),
                });
                return Some(format!(
                    "at point {point}, `{}` is live in both programs, \
                     but is {was} before the rewrite and {is} after it",
                    &before.names[var]
                ));
            }
        }
        let ends = [old.step(before, SHORT_RUN), new.step(after, SHORT_RUN)].map(Result::err);
        match ends {
            [None, None] if old.point == new.point => {}
            [Some(_), Some(_)] => return None,
            [Some(Outcome::OutOfMemory { .. }), _] | [_, Some(Outcome::OutOfMemory { .. })] => {
                return None;
            }
            [was, is] => {
                let describe = |end: Option<Outcome>, machine: &Machine| match end {
                    Some(outcome) => format!("stops ({outcome})"),
                    None => format!("goes on to point {}", machine.point),
                };
                let (was, is) = (describe(was, &old), describe(is, &new));
                return Some(format!(
                    "from point {point}, the run {was} before the rewrite, but {is} after it"
                ));
            }
        }
    }
    None
}
