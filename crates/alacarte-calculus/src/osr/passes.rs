//! The paper's `OSR_trans` and `do_passes`.

use super::Mapping;
use super::build::build_mapping;
use crate::analysis::Facts;
use crate::language::{Point, Program};
use crate::rewrite::{PassError, Rewrite, Rule, run_pass};

/// A new version of a program, with the mappings to it and back.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Transformed {
    /// The new version.
    pub program: Program,
    /// From the old version to the new.
    pub up: Mapping,
    /// From the new version to the old.
    pub down: Mapping,
    /// How many times each rule was applied, in the order of the rules.
    pub applications: Vec<usize>,
}

/// Applies `rule` once, at the first place where it can. `None` if there is no such place.
pub fn osr_trans(program: &Program, rule: &Rule) -> Option<Transformed> {
    let rewrite = rule.first_rewrite(&Facts::new(program))?;
    Some(Transformed::new(program, &[rewrite], vec![1]))
}

/// Applies each rule in turn for as long as it yields something new, and composes the mappings of
/// all the applications.
pub fn do_passes(program: &Program, rules: &[Rule]) -> Result<Transformed, PassError> {
    let mut facts = Facts::new(program);
    let mut rewrites = Vec::new();
    let mut applications = Vec::new();
    for (pass, rule) in (1..).zip(rules) {
        let made = run_pass(rule, &mut facts).map_err(|point| PassError { pass, point })?;
        applications.push(made.len());
        rewrites.extend(made);
    }
    Ok(Transformed::new(program, &rewrites, applications))
}

impl Transformed {
    pub(crate) fn new(base: &Program, rewrites: &[Rewrite], applications: Vec<usize>) -> Self {
        let mut code = base.code.to_vec();
        let mut swap = |(point, instr): &(Point, _)| {
            (
                *point,
                std::mem::replace(&mut code[point - 1], Clone::clone(instr)),
            )
        };
        let inverses: Vec<Rewrite> = (rewrites.iter())
            .map(|rewrite| rewrite.iter().map(&mut swap).collect())
            .collect();
        let program = Program::new(code, base.names.clone());
        Self {
            up: build_mapping(base, rewrites.iter()),
            down: build_mapping(&program, inverses.iter().rev()),
            program,
            applications,
        }
    }
}
