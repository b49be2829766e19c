//! The menu, and the plans on it.

use std::cell::LazyCell;

use alacarte_core::{Blocker, Direction, Operand, Strategy};

use super::path::Path;
use super::versions::label;
use super::{Error, Local, Point, Version, Versions};
use crate::listing::{Listing, Listings};
use crate::passes::Passes;
use crate::view::View;

/// How to leave one version at a point and resume another: a landing point and compensation code.
#[derive(Clone, Debug)]
pub struct Plan {
    pub(super) point: Point,
    pub(super) landing: Point,
    pub(super) strategy: Strategy,
    /// Whether it takes the arithmetic of its source to wrap.
    pub(super) wraps: bool,
    pub(super) inner: alacarte_core::Plan,
}

impl Plan {
    /// Where the transition starts. One at a `landingpad` is made just after it.
    pub fn point(&self) -> Point {
        self.point
    }

    /// Where the target resumes.
    pub fn landing(&self) -> Point {
        self.landing
    }

    /// The number of instructions in the compensation code.
    pub fn compensation_size(&self) -> usize {
        self.inner.steps.len()
    }

    /// The values of the source that the plan reads although they are dead at its point.
    pub fn keep_set(&self) -> Vec<Local> {
        let local = |&value| Local::new(self.point.version, value);
        self.inner.keep.iter().map(local).collect()
    }

    /// A live value of the target that gets `local` of the source as it is, if there is one. This
    /// finds the host's values again in a generated version.
    pub fn counterpart(&self, local: Local) -> Option<Local> {
        let gets_it = |&&(_, operand): &&(_, Operand)| matches!(operand, Operand::Source(value) if Local::new(self.point.version, value) == local);
        let &(value, _) = self.inner.bindings.iter().find(gets_it)?;
        Some(Local::new(self.landing.version, value))
    }
}

impl Versions<'_> {
    /// Plans a transition from `point` to the version `to`, or says why there is none with
    /// [`Error::Infeasible`]. Between versions that are not neighbours, the mappings are composed.
    pub fn plan(&self, point: Point, to: Version, strategy: Strategy) -> Result<Plan, Error> {
        let instruction = self.instruction_at(point)?;
        let planned = Path::new(self, point.version, to, strategy)?.plan(instruction, &[]);
        let planned = planned.map(|plan| Plan { point, ..plan });
        planned.map_err(|blocker| infeasible(&self.listings(), point, blocker))
    }

    /// Every point of `from` in order, each with what [`plan`](Self::plan) would return for it.
    #[allow(clippy::type_complexity)]
    pub fn menu(
        &self,
        from: Version,
        to: Version,
        strategy: Strategy,
    ) -> Result<Vec<(Point, Result<Plan, Error>)>, Error> {
        let mut path = Path::new(self, from, to, strategy)?;
        let listings = LazyCell::new(|| self.listings());
        let entry = |instruction| {
            let point = self.point_at(from, instruction);
            let planned = path.plan(self.view(from).ssa.departure(instruction), &[]);
            let planned = planned.map(|plan| Plan { point, ..plan });
            (
                point,
                planned.map_err(|why| infeasible(&listings, point, why)),
            )
        };
        Ok(self.view(from).ssa.points().map(entry).collect())
    }

    /// A plan as readable IR: its two ends, its keep set, its compensation code and what it resumes
    /// with. The text is for people, and its form may change.
    pub fn describe(&self, plan: &Plan) -> Result<String, Error> {
        self.member(plan.point.version)?;
        Ok(self.listings().plan(&plan.inner))
    }

    /// The plan from `point` to a plain copy of its version. Where there is none, no frame can leave
    /// or resume the version, whatever is at the other end.
    pub(super) fn plan_in_place(&self, point: Point) -> Result<alacarte_core::Plan, Error> {
        let instruction = self.instruction_at(point)?;
        let view = self.view(point.version).clone();
        let edge = self.optimizer.optimize(view, &Passes::none());
        let mut planner = edge.mapping.planner(Direction::Up, Strategy::Full);
        let planned = planner.plan(instruction).cloned();
        planned.map_err(|blocker| infeasible(&Listings::of(&edge), point, blocker))
    }

    /// All that a plan can borrow instructions and constants from.
    pub(super) fn views(&self) -> Vec<&View> {
        let versions = self.members.iter().map(|member| &*member.view);
        versions.chain(&self.holders).collect()
    }

    pub(super) fn listings(&self) -> Listings<'_> {
        let views = self.views().into_iter().enumerate();
        let listing = |(index, view)| Listing::new(view, &label(self.version(index)));
        Listings(views.map(listing).collect())
    }
}

pub(super) fn infeasible(listings: &Listings<'_>, point: Point, blocker: Blocker) -> Error {
    Error::Infeasible {
        point: point.number(),
        kind: blocker.name(),
        reason: listings.reason(blocker),
    }
}
