//! A pass: one rule, applied until nothing new comes of it.

use std::ops::ControlFlow;

use rustc_hash::FxHashSet;

use super::{Rewrite, Rule};
use crate::analysis::Facts;
use crate::language::{Instr, MAX_OPERATORS, Point};

/// Stops a rule that wanders among ever new instructions. Propagating a constant into each operand
/// of the largest expression stays below it.
const MAX_REWRITES_OF_ONE_POINT: usize = 2 * MAX_OPERATORS;

/// A rule goes on rewriting an instruction, or growing it, without end.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("pass {pass} does not settle: it keeps rewriting instruction {point}")]
#[non_exhaustive]
pub struct PassError {
    /// The rule's position in the list of passes, from 1.
    pub pass: usize,
    /// The number of the instruction.
    pub point: usize,
}

/// Applies `rule` to `facts` wherever it can, and returns the applications in order, or the point
/// at which the rule does not settle.
///
/// An application must give some point an instruction that it has not had during the pass, so a
/// rule that is its own inverse, such as commutation, stops by itself.
pub(crate) fn run_pass(rule: &Rule, facts: &mut Facts) -> Result<Vec<Rewrite>, Point> {
    let mut order: Vec<Point> = (1..=facts.size()).collect();
    let mut seen: FxHashSet<(Point, Instr)> = (order.iter())
        .map(|&point| (point, facts.at(point).clone()))
        .collect();
    let mut counts = vec![0; facts.size() + 1];
    let mut rewrites = Vec::new();
    loop {
        let before = rewrites.len();
        for &anchor in &order {
            while let Some(rewrite) = rule.rewrites_at(facts, anchor, |r| if_new(r, &seen)) {
                for (point, instr) in &rewrite {
                    counts[*point] += usize::from(seen.insert((*point, instr.clone())));
                    let too_large = instr.expr().is_some_and(|e| e.operators() > MAX_OPERATORS);
                    if too_large || counts[*point] > MAX_REWRITES_OF_ONE_POINT {
                        return Err(*point);
                    }
                }
                facts.replace(&rewrite);
                rewrites.push(rewrite);
            }
        }
        if rewrites.len() == before {
            return Ok(rewrites);
        }
        // One rewrite enables the next one down for propagation, and the next one up for deletion.
        order.reverse();
    }
}

fn if_new(rewrite: Rewrite, seen: &FxHashSet<(Point, Instr)>) -> ControlFlow<Rewrite> {
    if rewrite.iter().all(|replacement| seen.contains(replacement)) {
        return ControlFlow::Continue(());
    }
    ControlFlow::Break(rewrite)
}
