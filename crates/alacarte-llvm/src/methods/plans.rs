//! The menu, and the plans on it.

use alacarte_core::Strategy;

use super::Path;
use crate::error::require;
use crate::model::Scope;
use crate::{Error, Plan, Point, Version, Versions};

impl Versions<'_> {
    /// Plans a transition from `point` to the version `to`, or says why there is none with
    /// [`Error::Infeasible`]. Between versions that are not neighbours, the mappings are composed.
    pub fn plan(&self, point: Point, to: Version, strategy: Strategy) -> Result<Plan, Error> {
        let instruction = self.instruction_at(point)?;
        let planned = self
            .path(point.version, to, strategy)?
            .plan(instruction, &[]);
        let planned = planned.map(|plan| Plan { point, ..plan });
        planned.map_err(|blocker| self.infeasible(point, blocker))
    }

    /// Every point of `from` in order, each with what [`plan`](Self::plan) would return for it.
    #[allow(clippy::type_complexity)]
    pub fn menu(
        &self,
        from: Version,
        to: Version,
        strategy: Strategy,
    ) -> Result<Vec<(Point, Result<Plan, Error>)>, Error> {
        let mut path = self.path(from, to, strategy)?;
        let listings = self.listings();
        let entry = |instruction| {
            let point = self.point_at(from, instruction);
            let planned = path.plan(self.view(from).ssa.departure(instruction), &[]);
            let planned = planned.map(|plan| Plan { point, ..plan });
            (
                point,
                planned.map_err(|why| Self::explain(&listings, point, why)),
            )
        };
        Ok(self.view(from).ssa.points().map(entry).collect())
    }

    /// A plan as readable IR: its two ends, its keep set, its compensation code and what it resumes
    /// with. The text is for people, and its form may change.
    pub fn describe(&self, plan: &Plan) -> Result<String, Error> {
        let (source, target) = (
            self.listing(plan.point.version)?,
            self.listing(plan.landing.version)?,
        );
        Ok(self.listings().plan_between(&plan.state, &source, &target))
    }

    pub(super) fn path(
        &self,
        from: Version,
        to: Version,
        strategy: Strategy,
    ) -> Result<Path<'_>, Error> {
        require!(from != to, "a transition needs two different versions");
        Path::new(self, from, to, strategy)
    }
}
