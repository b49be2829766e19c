//! The paper's `build_comp` and `reconstruct`, over a series of rewrites.
//!
//! Live-variable bisimilarity is not transitive: a variable may be live in the first and the last of
//! three versions, with different values, and dead in between. Comparing only those two would carry
//! the wrong value across. So each single rewrite gets its own `build_comp`, composed with all that
//! came before. That is cheap, because the compensation of one rewrite is empty except where it
//! makes a variable live.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::Mapping;
use super::values::{Loss, Rebuilt, Recipe, Value, ValueId, Values};
use crate::analysis::{Definition, Facts, PointSet};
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

/// All that `reconstruct` learns about an operand from the landing point. `None` if it is dead in
/// the source there.
type Evidence = Option<(bool, [Definition; 2], Option<Rebuilt>)>;

/// A result of `reconstruct`, which holds at any landing point that gives the same evidence. Without
/// it, moving each link of a chain of definitions far would take cubic time.
struct Precedent {
    root: Point,
    evidence: Vec<(Var, Evidence)>,
    result: Rebuilt,
}

impl Step<'_> {
    /// Extends recipes that land in the source so that they land in the target.
    fn build_comp(&self, touched: &[Var], recipes: &mut [Recipe], values: &mut Values) {
        for &var in touched {
            let missing = self.target.live(var).clone().without(self.source.live(var));
            let mut precedent: Option<Precedent> = None;
            for landing in missing.iter() {
                let recipe = &mut recipes[landing - 1];
                let rebuilt = self.unique_assignment(var, landing).and_then(|root| {
                    let repeats =
                        |(y, old): &(Var, Evidence)| self.evidence(*y, landing, recipe) == *old;
                    precedent.take_if(|old| old.root != root || !old.evidence.iter().all(repeats));
                    let decide = || self.decide(root, landing, &missing, recipe, values);
                    precedent.get_or_insert_with(decide).result
                });
                // `reconstruct` reads only the entries of variables that are live in the source, so
                // this entry cannot disturb a later call of the same step.
                recipe.insert(var, rebuilt);
            }
        }
    }

    /// Calls `reconstruct`, and keeps the evidence that could differ among the points of `missing`.
    fn decide(
        &self,
        root: Point,
        landing: Point,
        missing: &PointSet,
        recipe: &Recipe,
        values: &mut Values,
    ) -> Precedent {
        let mut consulted = Vec::new();
        let result = self.reconstruct(root, landing, recipe, values, &mut consulted);
        consulted.sort_unstable();
        consulted.dedup();
        consulted.retain(|&var| self.source.live(var).meets(missing));
        let evidence = consulted
            .into_iter()
            .map(|var| (var, self.evidence(var, landing, recipe)));
        Precedent {
            root,
            evidence: evidence.collect(),
            result,
        }
    }

    /// The value that the assignment at `root` would last have made on the way to `landing`, had the
    /// target run all along. Each operand that it looks at is added to `consulted`.
    ///
    /// The paper's recursion is a loop here, since a chain of definitions can be as long as the
    /// program. It ends because each definition strictly dominates the one that uses it.
    fn reconstruct(
        &self,
        root: Point,
        landing: Point,
        recipe: &Recipe,
        values: &mut Values,
        consulted: &mut Vec<Var>,
    ) -> Rebuilt {
        let mut visited = FxHashMap::<Point, ValueId>::default();
        let mut pending = vec![root];
        while let Some(&assignment) = pending.last() {
            let Instr::Assign(var, expr) = self.target.at(assignment) else {
                unreachable!("only assignments are pending");
            };
            let depth = pending.len();
            let mut operands = Vec::new();
            for operand in expr.variables() {
                consulted.push(operand);
                let evidence = self.evidence(operand, landing, recipe);
                let at_hand = self.is_at_hand(operand, assignment, evidence);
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

    fn evidence(&self, var: Var, landing: Point, recipe: &Recipe) -> Evidence {
        self.source.live(var).contains(landing).then(|| {
            let reaching = [self.source, self.target].map(|version| version.reaching(var, landing));
            (
                self.target.live(var).contains(landing),
                reaching,
                recipe.get(&var).copied(),
            )
        })
    }

    /// Whether `var`, in the source at the landing point, holds what it held in the target when that
    /// last executed `user`, which dominates the landing point.
    ///
    /// The versions agree on `var` wherever it is live in both. If they agree at the landing point,
    /// the target must not have assigned it since `user`. If they agree at `user`, the source must
    /// not, and for `user` to dominate in the source too, the two must have the same graph.
    fn is_at_hand(&self, var: Var, user: Point, evidence: Evidence) -> bool {
        let Some((agree_at_landing, [in_source, in_target], _)) = evidence else {
            return false;
        };
        let agree_at_user =
            self.source.live(var).contains(user) && self.target.live(var).contains(user);
        let same_graph = Rc::ptr_eq(&self.source.cfg, &self.target.cfg);
        (agree_at_landing && self.target.reaching(var, user) == in_target)
            || (agree_at_user && same_graph && self.source.reaching(var, user) == in_source)
    }
}
