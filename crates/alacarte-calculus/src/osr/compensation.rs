//! Compensation code: a graph of values written out as assignments, and run.
//!
//! The paper's `reconstruct` repeats old assignments under their own names, which can overwrite a
//! live variable with an earlier value. Here an assignment keeps its name only if it makes that
//! variable's final value and nothing needs the one it replaces. Any other gets a fresh name.

use std::fmt;
use std::sync::Arc;

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use super::values::{Value, ValueId, Values};
use crate::language::{Expr, Instr, Limits, Machine, Names, Outcome, Var};

/// The paper's `χ`: straight-line code from the live variables at the origin of a transition to
/// those at its landing point.
///
/// It prints as a program. Unlike a program's, its `in` and `out` let an undefined variable through,
/// since a live variable may be undefined in a run that will never use it.
#[derive(Clone, Debug)]
pub struct Compensation {
    names: Arc<Names>,
    inputs: FixedBitSet,
    outputs: FixedBitSet,
    assignments: Vec<(Var, Expr)>,
    /// The variable after which each temporary is named. Temporaries are numbered after `names`.
    temporaries: Vec<Var>,
}

impl Compensation {
    /// `results` is sorted by variable.
    pub(super) fn new(
        names: Arc<Names>,
        [inputs, outputs]: [FixedBitSet; 2],
        results: &[(Var, ValueId)],
        values: &Values,
    ) -> Self {
        let closure = values.closure(results.iter().map(|result| result.1));
        let mut homes: FxHashMap<ValueId, Var> = FxHashMap::default();
        let mut read = FixedBitSet::with_capacity(names.len());
        for &(id, value) in &closure {
            if let Value::Carried(var) = *value {
                homes.insert(id, var);
                read.insert(var.index());
            }
        }

        let (mut assignments, mut temporaries) = (Vec::new(), Vec::new());
        for (id, value) in closure {
            let Value::Computed {
                var,
                expr,
                operands,
            } = value
            else {
                continue;
            };
            let expr = expr.substitute(|operand| {
                let position = operands.partition_point(|entry| entry.0 < operand);
                Expr::Leaf(homes[&operands[position].1])
            });
            let mut home = *var;
            if read.contains(var.index()) || results.binary_search(&(*var, id)).is_err() {
                home = Var::new(names.len() + temporaries.len());
                temporaries.push(*var);
            }
            homes.insert(id, home);
            assignments.push((home, expr));
        }
        let displaced = results.iter().filter(|(var, id)| homes[id] != *var);
        assignments.extend(displaced.map(|(var, id)| (*var, Expr::Leaf(homes[id]))));
        Self {
            names,
            inputs,
            outputs,
            assignments,
            temporaries,
        }
    }

    /// The number of assignments.
    pub fn len(&self) -> usize {
        self.assignments.len()
    }

    /// Whether the transition only drops dead variables.
    pub fn is_empty(&self) -> bool {
        self.assignments.is_empty()
    }

    /// The text of each assignment, in order.
    pub fn assignments(&self) -> Vec<String> {
        let mut counter = 0;
        let temporaries: Vec<String> = (self.temporaries.iter())
            .map(|&var| self.names.unused(&self.names[var], &mut counter))
            .collect();
        let name = |var: Var| match var.index().checked_sub(self.names.len()) {
            Some(index) => temporaries[index].as_str(),
            None => &self.names[var],
        };
        let text = |(var, expr): &(Var, Expr)| Instr::Assign(*var, expr.clone()).text(&name);
        self.assignments.iter().map(text).collect()
    }

    /// Turns a state of the origin into the state of the landing point. It can fail only after a
    /// rule that is not live-variable equivalent, or at the limit on integers.
    pub(crate) fn apply(&self, machine: &mut Machine, limits: Limits) -> Result<(), Outcome> {
        machine.restrict(&self.inputs);
        let variables = self.names.len();
        (machine.memory).resize(variables + self.temporaries.len(), None);
        for (var, expr) in &self.assignments {
            // A temporary is assigned before it is read, so only a named variable can be undefined.
            machine.memory[var.index()] = Some(machine.evaluate(expr, &self.names, limits)?);
        }
        machine.memory.truncate(variables);
        machine.restrict(&self.outputs);
        Ok(())
    }
}

impl fmt::Display for Compensation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = |set: &FixedBitSet| set.ones().map(Var::new).collect();
        writeln!(
            f,
            "{}",
            self.names.instr_text(&Instr::In(list(&self.inputs)))
        )?;
        for assignment in self.assignments() {
            writeln!(f, "{assignment}")?;
        }
        writeln!(
            f,
            "{}",
            self.names.instr_text(&Instr::Out(list(&self.outputs)))
        )
    }
}
