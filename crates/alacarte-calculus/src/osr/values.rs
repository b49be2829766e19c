//! Compensation code before it has names and an order: a graph of values.
//!
//! A value says how to compute something from the store at the origin of a transition. Nothing in
//! the graph can overwrite anything else, and composing two mappings is substitution. Equal values
//! are stored once, so neighbouring points share most of their code.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::language::{Expr, Var};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct ValueId(usize);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Value {
    /// Whatever the variable holds at the origin, defined or not.
    Carried(Var),
    /// What `var := expr` assigns when the variables of `expr` have these values.
    Computed {
        var: Var,
        expr: Expr,
        operands: Vec<(Var, ValueId)>,
    },
}

/// Why a value cannot be rebuilt.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Loss {
    Merged(Var),
    Unassigned(Var),
}

pub(super) type Rebuilt = Result<ValueId, Loss>;

/// At one point, the values of the variables that are not simply carried.
pub(super) type Recipe = FxHashMap<Var, Rebuilt>;

/// Operands come before their users.
#[derive(Clone, Debug, Default)]
pub(super) struct Values(IndexSet<Value, FxBuildHasher>);

impl Values {
    pub fn intern(&mut self, value: Value) -> ValueId {
        ValueId(self.0.insert_full(value).0)
    }

    /// The value of a variable that is live where `recipe` lands.
    pub fn of(&mut self, var: Var, recipe: &Recipe) -> Rebuilt {
        match recipe.get(&var) {
            Some(&rebuilt) => rebuilt,
            None => Ok(self.intern(Value::Carried(var))),
        }
    }

    /// `roots` and all that they depend on, each once and after its operands.
    pub fn closure(&self, roots: impl Iterator<Item = ValueId>) -> Vec<(ValueId, &Value)> {
        let mut pending: Vec<ValueId> = roots.collect();
        let mut seen = FxHashSet::default();
        let mut closure = Vec::new();
        while let Some(id) = pending.pop() {
            if seen.insert(id) {
                let value = &self.0[id.0];
                closure.push((id, value));
                if let Value::Computed { operands, .. } = value {
                    pending.extend(operands.iter().map(|operand| operand.1));
                }
            }
        }
        closure.sort_unstable_by_key(|entry| entry.0);
        closure
    }

    /// The recipe that follows `first` with `second`, whose values are in `theirs`.
    pub fn compose(&mut self, first: &Recipe, second: &Recipe, theirs: &Self) -> Recipe {
        let mut imported = FxHashMap::<ValueId, Rebuilt>::default();
        for (id, value) in theirs.closure(second.values().flatten().copied()) {
            let rebuilt = match value {
                Value::Carried(var) => self.of(*var, first),
                Value::Computed {
                    var,
                    expr,
                    operands,
                } => {
                    let operands = operands.iter().map(|&(y, id)| Ok((y, imported[&id]?)));
                    operands.collect::<Result<_, _>>().map(|operands| {
                        let (var, expr) = (*var, expr.clone());
                        self.intern(Value::Computed {
                            var,
                            expr,
                            operands,
                        })
                    })
                }
            };
            imported.insert(id, rebuilt);
        }
        let mut recipe = first.clone();
        for (&var, rebuilt) in second {
            recipe.insert(var, rebuilt.and_then(|id| imported[&id]));
        }
        recipe
    }
}
