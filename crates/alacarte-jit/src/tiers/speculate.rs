//! Chooses what to assume of a function, from its profile.

use std::collections::BTreeSet;

use alacarte_cfg::Block;
use alacarte_ir::{self as ir, Graph};

use super::pruning::is_choice;
use super::state::{Guess, Tiers};
use super::unit::{Copied, Unit};

pub(super) struct Proposal {
    /// The id of the function that it is about.
    pub function: usize,
    /// The instruction or the block of the unit before which it is to be checked.
    pub place: ir::Value,
    pub guess: Guess,
    /// The function that says when a forced one fires.
    pub condition: Option<ir::Value>,
}

pub(super) fn proposals(tiers: &Tiers, unit: &Unit) -> Vec<Proposal> {
    let own = |(index, function): (usize, &Copied)| {
        let counts = function.counts.as_ref().filter(|_| function.may_guard);
        let propose = |(place, guess)| Proposal {
            function: function.id,
            place,
            guess,
            condition: None,
        };
        let guesses = counts.map(|counts| guesses(tiers, unit, index, counts));
        guesses
            .into_iter()
            .flatten()
            .map(propose)
            .collect::<Vec<_>>()
    };
    let functions = unit.functions.iter().enumerate();
    functions.flat_map(own).collect()
}

/// For the function of the unit with this index.
fn guesses(tiers: &Tiers, unit: &Unit, own: usize, counts: &[u64]) -> Vec<(ir::Value, Guess)> {
    let (graph, is_eager) = (Graph::new(unit.functions[own].copy), tiers.is_eager());
    let mut guesses = Vec::new();
    for callee in &unit.functions {
        if let Some(call) = callee.call.filter(|call| call.caller == own)
            && let Some((index, true)) = call.indirect
        {
            guesses.extend(is_eager.then_some((call.instruction, Guess::Forced)));
            guesses.push((call.instruction, Guess::Callee(index, callee.id)));
        }
    }
    let (pruned, is_choice) = (&unit.functions[own].pruned, |block: &Block| {
        is_choice(&graph, counts, 1, *block)
    });
    let choices = pruned.iter().flat_map(|&block| graph.predecessors(block));
    let choices: BTreeSet<_> = choices
        .copied()
        .filter(|each| is_eager && is_choice(each))
        .collect();
    let branches = choices
        .into_iter()
        .filter_map(|choice| graph.block(choice).terminator());
    guesses.extend(branches.map(|branch| (branch, Guess::Forced)));
    let never_runs = |block: Block| (graph.block(block).value(), Guess::NeverRuns(block));
    guesses.extend(pruned.iter().copied().map(never_runs));
    guesses
}
