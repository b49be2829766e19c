//! Makes a version one that its frames leave when a flag is raised.

use alacarte_core::{Strategy, Value};
use alacarte_safepoint::polls;

use crate::model::{Cause, Check, Resource, Target};
use crate::{Error, Flag, Plan, Point, Version, Versions};

impl Versions<'_> {
    /// Makes `version` one that can be invalidated: once the returned flag is raised, from any
    /// thread, its frames move to `fallback`, and no resolved OSR point leads into it.
    ///
    /// This polls the flag at each of the [`polling_points`](Self::polling_points). So a frame
    /// leaves as soon as a call that raised the flag returns or unwinds, and otherwise within one
    /// iteration. It fails if a frame could not leave at one of them. To choose the points yourself,
    /// [`insert`](Self::insert) them with [`Condition::raised`](crate::Condition::raised).
    pub fn arm(&mut self, version: Version, fallback: Version) -> Result<Flag, Error> {
        let (plans, flag) = (self.plans_of_polls(version, fallback)?, Flag::new());
        (self.data_mut(version)?.resources).push((fallback, Resource::Flag(flag)));
        for plan in plans {
            self.note(Check {
                point: plan.point,
                cause: Cause::Poll(flag),
                target: Target::Resolved(plan),
            });
        }
        Ok(flag)
    }

    /// Where a frame of `version` must look whether it has been invalidated: at the entry, at the
    /// top of each loop, and wherever a call that may write memory returns or unwinds to.
    ///
    /// A version that was made by hand must be [mapped](Self::map) at those after calls.
    pub fn polling_points(&self, version: Version) -> Result<Vec<Point>, Error> {
        let places = polls(&self.data(version)?.view).into_iter();
        Ok(places
            .map(|(first, ..)| self.point_at(version, first))
            .collect())
    }

    fn plans_of_polls(&self, version: Version, fallback: Version) -> Result<Vec<Plan>, Error> {
        let mut path = self.path(version, fallback, Strategy::Full)?;
        let (view, is_generated) = (self.view(version), path.is_generated());
        let plan_near = |(first, _, follows_call): (Value, _, bool)| {
            let later = view
                .ssa
                .body(view.ssa.block(first))
                .filter(|&each| each > first);
            // The host's own code may use what the call has made stale in its very next instruction.
            let may_pass = |&next: &Value| {
                let passed = Value::from_u32(next.as_u32() - 1);
                !follows_call || is_generated && !view.ssa.effects(passed).writes
            };
            path.plan(first, &[]).or_else(|blocker| {
                let found = later
                    .take_while(may_pass)
                    .find_map(|next| path.plan(next, &[]).ok());
                found.ok_or_else(|| self.infeasible(self.point_at(version, first), blocker))
            })
        };
        let mut plans: Vec<Plan> = polls(view)
            .into_iter()
            .map(plan_near)
            .collect::<Result<_, _>>()?;
        plans.dedup_by_key(|plan| plan.point);
        Ok(plans)
    }
}
