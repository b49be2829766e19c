//! Composition of plans, for versions that are more than one edge apart.

use super::Planner;
use crate::ssa::Value;
use crate::state::{Blocker, FrameState, Item, Operand};

/// A path through a tree of versions: each planner's target is the next one's source.
pub struct Route<'a> {
    planners: Vec<Planner<'a>>,
}

impl<'a> Route<'a> {
    /// `None` unless the planners join up.
    pub fn new(planners: Vec<Planner<'a>>) -> Option<Self> {
        let joins = |pair: &[Planner<'_>]| pair[0].target().version() == pair[1].source().version();
        (!planners.is_empty() && planners.windows(2).all(joins)).then_some(Self { planners })
    }

    /// Makes each plan land as early in its block as it can.
    pub fn land_early(&mut self) {
        (self.planners.iter_mut()).for_each(|planner| planner.lands_early = true);
    }

    pub fn plan(&mut self, point: Value) -> Result<FrameState, Blocker> {
        let mut next = point;
        for planner in &mut self.planners {
            next = planner.plan(next)?.frame.landing.value;
        }
        self.join()
    }

    /// Like [`Planner::provide`], for the plan that [`Route::plan`] made last. Returns the new plan.
    pub fn provide(&mut self, values: &[Value]) -> Result<FrameState, Blocker> {
        let last = self.planners.len() - 1;
        for &value in values {
            self.planners[last].provide(value)?;
        }
        self.join()
    }

    /// Whether the source must be compiled to wrap. See [`Planner::assumes_wrapping`].
    pub fn assumes_wrapping(&self) -> bool {
        self.planners.iter().any(Planner::assumes_wrapping)
    }

    /// The values and constants of the target that may stand in for `value` of the source. A
    /// constant may be of a version in between.
    pub fn stand_ins(&self, value: Value) -> Vec<Item> {
        let (mut values, mut found) = (vec![value], Vec::new());
        for planner in &self.planners {
            let target = planner.target();
            let next = values
                .iter()
                .flat_map(|&v| planner.mapping.stand_ins(planner.from, v));
            let constants: Vec<Value>;
            (constants, values) = next.partition(|&next| target.is_constant(next));
            let version = target.version();
            found.extend(constants.into_iter().map(|value| Item { version, value }));
        }
        let version = self.planners[self.planners.len() - 1].target().version();
        found.extend(values.into_iter().map(|value| Item { version, value }));
        found
    }

    /// The same argument or instruction in the target, if no pass has deleted it.
    pub fn twin(&self, value: Value) -> Option<Value> {
        let mut planners = self.planners.iter();
        planners.try_fold(value, |value, each| {
            each.pair.lockstep.twin(each.from, value)
        })
    }

    fn join(&mut self) -> Result<FrameState, Blocker> {
        // What one plan keeps alive is dead where the one before it lands, so it must be asked for.
        for index in (1..self.planners.len()).rev() {
            for value in self.planners[index].current().keep.clone() {
                self.planners[index - 1].provide(value)?;
            }
        }
        let first = self.planners[0].current().clone();
        self.planners[1..]
            .iter()
            .try_fold(first, |plan, planner| plan.then(planner.current()))
            .map_err(Blocker::Lost)
    }

    /// Like [`Planner::carry`], for the plan that [`Route::plan`] made last.
    pub fn carry(&self, value: Value) -> Option<Operand> {
        let mut wanted = value;
        for (index, planner) in self.planners.iter().enumerate().rev() {
            match planner.carry(wanted)? {
                Operand::Source(earlier) => wanted = earlier,
                Operand::Step(step) => {
                    let before: usize = self.planners[..index]
                        .iter()
                        .map(|l| l.current().steps.len())
                        .sum();
                    return Some(Operand::Step(step + before as u32));
                }
                other => return Some(other),
            }
        }
        Some(Operand::Source(wanted))
    }
}
