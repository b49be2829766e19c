//! OSR mappings and their composition.

use std::sync::{Arc, OnceLock};

use fixedbitset::FixedBitSet;

use super::Compensation;
use super::values::{Loss, Recipe, Values};
use crate::ComposeError;
use crate::analysis::Facts;
use crate::language::Program;

/// The paper's `μ`: for each point of one version, the way to continue in another.
///
/// Rules keep every instruction in its place, so a transition lands at the point from which it
/// leaves. A mapping is correct if every rule that led to it is live-variable equivalent.
#[derive(Clone, Debug)]
pub struct Mapping {
    source: Arc<End>,
    target: Arc<End>,
    values: Values,
    recipes: Vec<Recipe>,
    /// Written out on first use: the code for all points can be quadratic in the program's size.
    compensations: Vec<OnceLock<Result<Compensation, Blocked>>>,
}

/// One of a mapping's two versions.
#[derive(Debug)]
struct End {
    program: Program,
    /// The live variables of each point.
    live: Vec<FixedBitSet>,
}

/// Why no transition can be made at a point.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Blocked {
    /// A value of this variable is needed and gone, and it has several reaching definitions.
    #[error("`{0}` is gone and has no unique definition to redo")]
    Merged(String),
    /// A value of this variable is needed and gone, and no assignment made it: it was an input.
    #[error("`{0}` is gone and no assignment defines it")]
    Unassigned(String),
    /// The number is not that of an instruction.
    #[error("there is no such point")]
    NoSuchPoint,
}

impl Mapping {
    pub(super) fn new(
        source: &Facts,
        target: &Facts,
        values: Values,
        recipes: Vec<Recipe>,
    ) -> Self {
        Self::between(End::new(source), End::new(target), values, recipes)
    }

    fn between(
        source: Arc<End>,
        target: Arc<End>,
        values: Values,
        mut recipes: Vec<Recipe>,
    ) -> Self {
        for (recipe, live) in recipes.iter_mut().zip(&target.live) {
            recipe.retain(|var, _| live.contains(var.index()));
        }
        Self {
            compensations: vec![OnceLock::new(); recipes.len()],
            source,
            target,
            values,
            recipes,
        }
    }

    /// The compensation code for a transition at `point`, or the reason that there is none.
    pub fn at(&self, point: usize) -> Result<&Compensation, &Blocked> {
        let index = point.wrapping_sub(1);
        let cell = self.compensations.get(index).ok_or(&Blocked::NoSuchPoint)?;
        cell.get_or_init(|| self.write_out(index)).as_ref()
    }

    /// The paper's `μ ∘ μ'`: a transition by `self` and then one by `second`, made as one.
    ///
    /// Code whose result `second` does not need is left out, so the result can have points that
    /// `self` lacks. `second` must come from the very program in which `self` lands.
    pub fn compose(&self, second: &Self) -> Result<Self, ComposeError> {
        if !(self.target.program).is_interchangeable_with(&second.source.program) {
            return Err(ComposeError::DifferentVersions);
        }
        let mut values = self.values.clone();
        let recipes = (self.recipes.iter().zip(&second.recipes))
            .map(|(mine, theirs)| values.compose(mine, theirs, &second.values))
            .collect();
        let (source, target) = (self.source.clone(), second.target.clone());
        Ok(Self::between(source, target, values, recipes))
    }

    fn write_out(&self, index: usize) -> Result<Compensation, Blocked> {
        let names = &self.source.program.names;
        let mut entries: Vec<_> = self.recipes[index].iter().collect();
        entries.sort_unstable_by_key(|entry| entry.0);
        let results = entries.into_iter().map(|(&var, rebuilt)| match *rebuilt {
            Ok(id) => Ok((var, id)),
            Err(Loss::Merged(lost)) => Err(Blocked::Merged(names[lost].to_owned())),
            Err(Loss::Unassigned(lost)) => Err(Blocked::Unassigned(names[lost].to_owned())),
        });
        let results: Vec<_> = results.collect::<Result<_, _>>()?;
        let live = [&self.source, &self.target].map(|end| end.live[index].clone());
        Ok(Compensation::new(
            names.clone(),
            live,
            &results,
            &self.values,
        ))
    }
}

impl End {
    fn new(facts: &Facts) -> Arc<Self> {
        let mut live = vec![FixedBitSet::with_capacity(facts.names.len()); facts.size()];
        for var in facts.names.variables() {
            for point in facts.live(var).iter() {
                live[point - 1].insert(var.index());
            }
        }
        let program = facts.program();
        Arc::new(Self { program, live })
    }
}
