//! Notes OSR points in a version.

use std::collections::BTreeSet;
use std::num::NonZeroUsize;

use alacarte_core::{Block, Function, Strategy};
use rustc_hash::FxHashSet;

use super::assume::Guard;
use super::condition::{RARELY, Test};
use super::{Condition, Error, Flag, Local, OpenPoint, Plan, Point, Version, Versions};
use crate::emit::State;

/// An OSR point or a guard.
pub(super) struct Check {
    pub cause: Cause,
    pub target: Target,
}

pub(super) enum Cause {
    /// With the weights of leaving and of staying.
    Test(Test, [u32; 2]),
    Guard(Guard),
}

pub(super) enum Target {
    Resolved(Plan),
    Open(OpenPoint),
}

impl Check {
    pub fn point(&self) -> Point {
        match &self.target {
            Target::Resolved(plan) => plan.point,
            Target::Open(open) => open.point(),
        }
    }

    pub fn is_guard(&self) -> bool {
        matches!(self.cause, Cause::Guard(_))
    }
}

impl Versions<'_> {
    /// Inserts a resolved OSR point: when `condition` holds at the plan's point, the frame moves to
    /// the plan's target. It is part of all code that is emitted from now on.
    ///
    /// A frame that lands on an OSR point lands after it, so two points cannot trap it between them.
    pub fn insert(&mut self, plan: &Plan, condition: Condition<'_>) -> Result<(), Error> {
        self.member(plan.point.version)?;
        let test = condition.bind(self, plan.point)?;
        let cause = Cause::Test(test, condition.weights);
        self.note(cause, Target::Resolved(plan.clone()));
        Ok(())
    }

    /// Inserts an open OSR point: when `condition` holds, `build` is asked for a target.
    ///
    /// `build` runs on the thread that fired. It returns the address of a function that
    /// [`emit_target`](Self::emit_target) made for this point, compiled by the host, and the point
    /// caches that. If it returns `None` the frame stays, and the next firing asks again. Only one
    /// thread runs `build` at a time; others that fire meanwhile stay. After a panic it is not asked
    /// again. Like a [condition](Condition::call), it must not write the function's memory.
    ///
    /// The point hands over the arguments, the live values and `keep`, so a plan for it must have
    /// no other value in its [keep set](Plan::keep_set). Those of [`Strategy::LiveOpt`] never do.
    /// The point and `build` are never freed.
    pub fn insert_open(
        &mut self,
        point: Point,
        condition: Condition<'_>,
        keep: &[Local],
        build: impl FnMut(OpenPoint) -> Option<NonZeroUsize> + Send + 'static,
    ) -> Result<OpenPoint, Error> {
        let mut values = self.plan_in_place(point)?.inputs();
        let view = self.view(point.version);
        values.extend(view.ssa.arguments());
        for &local in keep {
            values.push(self.index_at(local, point)?);
        }
        values.sort_unstable();
        values.dedup();
        let cause = Cause::Test(condition.bind(self, point)?, condition.weights);
        let open = OpenPoint::new(point, State::of(view, &values), Box::new(build));
        self.note(cause, Target::Open(open));
        Ok(open)
    }

    /// Makes `version` one that can be invalidated: once the returned flag is raised, from any
    /// thread, its frames move to `fallback`.
    ///
    /// This inserts a point that polls the flag at the entry and at the top of each loop, so a frame
    /// leaves within one iteration. It fails if one of those blocks has no feasible point. To choose
    /// the points yourself, [`insert`](Self::insert) them with [`Condition::raised`].
    pub fn arm(&mut self, version: Version, fallback: Version) -> Result<Flag, Error> {
        let menu = self.menu(version, fallback, Strategy::Full)?;
        let view = self.view(version);
        let mut plans = Vec::new();
        for block in polling_blocks(&view.ssa) {
            let first = view.number(view.ssa.start(block));
            let first = menu.partition_point(|(point, _)| point.number() < first);
            let choices = &menu[first..][..view.ssa.body(block).count()];
            let choice = choices.iter().find(|(_, plan)| plan.is_ok());
            plans.push(choice.unwrap_or(&choices[0]).1.clone()?);
        }
        let flag = Flag::new();
        for plan in plans {
            let cause = Cause::Test(Test::Raised(flag), RARELY);
            self.note(cause, Target::Resolved(plan));
        }
        Ok(flag)
    }

    /// Leaves the OSR points of `version` out of code that is emitted from now on. Its guards stay.
    pub fn clear_points(&mut self, version: Version) -> Result<(), Error> {
        self.member(version)?;
        let checks = &mut self.members[version.index as usize].checks;
        checks.retain(Check::is_guard);
        Ok(())
    }

    pub(super) fn note(&mut self, cause: Cause, target: Target) {
        let check = Check { cause, target };
        let member = &mut self.members[check.point().version.index as usize];
        member.checks.push(check);
    }
}

/// The entry, and a block of every cycle, reducible or not: each cycle has a retreating edge.
fn polling_blocks(function: &Function) -> BTreeSet<Block> {
    let (dominance, mut seen) = (function.dominance(), FxHashSet::default());
    let mut blocks = BTreeSet::from([function.entry()]);
    for &head in dominance.reverse_postorder() {
        let predecessors = function.predecessors(head).iter();
        for &latch in predecessors.filter(|latch| !seen.contains(*latch)) {
            let is_natural = dominance.dominates(head, latch);
            let body = is_natural.then(|| past_test(function, head)).flatten();
            blocks.insert(body.unwrap_or(head));
        }
        seen.insert(head);
    }
    blocks
}

/// The one successor of a loop's header that stays in the loop. With a poll before the header's own
/// test, LLVM would rotate the loop around the poll and leave the test at the top.
fn past_test(function: &Function, header: Block) -> Option<Block> {
    let (_, body) = function.loops_around(header).next()?;
    let successors = function.successors(header).iter().copied();
    let mut staying = successors.filter(|next| body.contains(next));
    staying.next().filter(|_| staying.next().is_none())
}
