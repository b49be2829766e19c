//! The paper's `build_comp` and `reconstruct`, over a series of rewrites.
//!
//! Live-variable bisimilarity is not transitive: a variable may be live in the first and the last of
//! three versions, with different values, and dead in between. Comparing only those two would carry
//! the wrong value across. So each single rewrite gets its own `build_comp`, composed with all that
//! came before. That is cheap, because the compensation of one rewrite is empty except where it
//! makes a variable live.

use rustc_hash::FxHashMap;

use super::Mapping;
use super::values::{Loss, Rebuilt, Recipe, Value, ValueId, Values};
use crate::analysis::{Definition, Facts};
use crate::language::{Instr, Point, Program, Var};
use crate::rewrite::Rewrite;

/// The mapping from `origin` to the program that `rewrites` make of it, each of which must lead to a
/// live-variable bisimilar program.
pub(super) fn build_mapping<'a>(
    origin: &Program,
    rewrites: impl Iterator<Item = &'a Rewrite>,
) -> Mapping {
    let first = Facts::new(origin);
    let (mut source, mut target) = (first.clone(), first.clone());
    let mut values = Values::default();
    let mut recipes = vec![Recipe::default(); origin.size()];
    for rewrite in rewrites {
        let touched = target.replace(rewrite);
        let step = Step {
            source: &source,
            target: &target,
        };
        step.build_comp(&touched, &mut recipes, &mut values);
        source.catch_up(&target, rewrite, &touched);
    }
    Mapping::new(&first, &target, values, recipes)
}

/// Two versions, one rewrite apart: the paper's `π` and `π'`.
struct Step<'a> {
    source: &'a Facts,
    target: &'a Facts,
}

impl Step<'_> {
    /// Extends recipes that land in the source so that they land in the target.
    fn build_comp(&self, touched: &[Var], recipes: &mut [Recipe], values: &mut Values) {
        for &var in touched {
            let missing = self.target.live(var).clone().without(self.source.live(var));
            for point in missing.iter() {
                // `reconstruct` reads only the entries of variables that are live in the source, so
                // this entry cannot disturb a later call of the same step.
                let recipe = &mut recipes[point - 1];
                recipe.insert(var, self.reconstruct(var, point, recipe, values));
            }
        }
    }

    /// The value that `var` would have at `landing` had the target run all along.
    ///
    /// The paper's recursion is a loop here, since a chain of definitions can be as long as the
    /// program. It ends because each definition strictly dominates the one that uses it.
    fn reconstruct(
        &self,
        var: Var,
        landing: Point,
        recipe: &Recipe,
        values: &mut Values,
    ) -> Rebuilt {
        let root = self.unique_assignment(var, landing)?;
        let mut visited = FxHashMap::<Point, ValueId>::default();
        let mut pending = vec![root];
        while let Some(&assignment) = pending.last() {
            let Instr::Assign(var, expr) = self.target.at(assignment) else {
                unreachable!("only assignments are pending");
            };
            let depth = pending.len();
            let mut operands = Vec::new();
            for operand in expr.variables() {
                let at_hand = self.is_at_hand(operand, assignment, landing);
                if at_hand && let Ok(id) = values.of(operand, recipe) {
                    operands.push((operand, id));
                    continue;
                }
                let definition = self.unique_assignment(operand, assignment)?;
                match visited.get(&definition) {
                    Some(&id) => operands.push((operand, id)),
                    None => pending.push(definition),
                }
            }
            if pending.len() == depth {
                let (var, expr) = (*var, expr.clone());
                let value = Value::Computed {
                    var,
                    expr,
                    operands,
                };
                visited.insert(assignment, values.intern(value));
                pending.pop();
            }
        }
        Ok(visited[&root])
    }

    fn unique_assignment(&self, var: Var, point: Point) -> Result<Point, Loss> {
        match self.target.reaching(var, point) {
            Definition::Assignment(assignment) => Ok(assignment),
            Definition::Merge(_) => Err(Loss::Merged(var)),
            Definition::Entry => Err(Loss::Unassigned(var)),
        }
    }

    /// Whether `var`, in the source at `landing`, holds what it held in the target when that last
    /// executed `user`.
    ///
    /// The versions agree on `var` wherever it is live in both. If they agree at `landing`, the
    /// target must not have assigned it since `user`; if they agree at `user`, the source must not.
    fn is_at_hand(&self, var: Var, user: Point, landing: Point) -> bool {
        let agree = |at| self.source.live(var).contains(at) && self.target.live(var).contains(at);
        let unchanged = |version: &Facts| {
            version.cfg.dominators().dominates(user, landing)
                && version.reaching(var, user) == version.reaching(var, landing)
        };
        self.source.live(var).contains(landing)
            && (agree(landing) && unchanged(self.target) || agree(user) && unchanged(self.source))
    }
}
