//! `build_comp`: finds a landing point and builds the compensation code for it.

use cranelift_entity::EntityRef;

use super::{Planner, Strategy};
use crate::mapping::lockstep::{Landing, Landings};
use crate::mapping::{BySide, Side};
use crate::ssa::{Function, Value};
use crate::state::{Blocker, FrameState, Operand};

impl<'a> Planner<'a> {
    pub fn source(&self) -> &'a Function {
        self.source
    }

    pub fn target(&self) -> &'a Function {
        self.target
    }

    /// Whether these plans go up across an edge that takes base's arithmetic to wrap.
    pub fn assumes_wrapping(&self) -> bool {
        self.from == Side::Base && self.mapping.correspondence().assumes_wrapping()
    }

    /// Plans a transition from `point`, which must be a point of the source.
    pub fn plan(&mut self, point: Value) -> Result<&FrameState, Blocker> {
        let (point, mut first_blocker) = (self.source.departure(point), None);
        let mut landings = self.landings_in_new_frame(point)?;
        if self.lands_early {
            landings.sort_by_key(|landing| landing.position);
        }
        for landing in landings {
            self.begin(point, landing);
            match self.build_comp() {
                Ok(()) => return Ok(&self.plan),
                Err(blocker) => first_blocker.get_or_insert(blocker),
            };
        }
        let blocker = first_blocker.unwrap_or(Blocker::Detour);
        log::trace!("{point} of {} is infeasible: {blocker:?}", self.from.name());
        Err(blocker)
    }

    /// Starts an empty plan from `point`, for a caller that wants only some values of the target,
    /// as a debugger does. Returns the landing point.
    pub fn locate(&mut self, point: Value) -> Result<Value, Blocker> {
        let point = self.source.departure(point);
        let landing = self
            .landings(point)?
            .into_iter()
            .next()
            .ok_or(Blocker::Detour)?;
        self.begin(point, landing);
        Ok(self.plan.frame.landing.value)
    }

    /// Makes the current plan bind `value` of the target to what it would hold at the landing
    /// point, whether or not it is live there. On failure the plan stays as it was.
    pub fn provide(&mut self, value: Value) -> Result<Operand, Blocker> {
        if !self
            .target
            .is_available(value, self.plan.frame.landing.value)
        {
            return Err(Blocker::NotDefined(
                self.pair.item(self.from.other(), value),
            ));
        }
        let operand = self.reconstruct(value)?;
        self.plan
            .frame
            .bindings
            .retain(|&(bound, _)| bound != value);
        self.plan.frame.bindings.push((value, operand));
        Ok(operand)
    }

    /// Where the current plan could get `value` of the target without further steps. A value of
    /// the source that this names may be dead, and does not join the keep set.
    pub fn carry(&self, value: Value) -> Option<Operand> {
        if !self
            .target
            .is_available(value, self.plan.frame.landing.value)
        {
            return None;
        }
        self.emitted(value)
            .or_else(|| self.find_stand_in(value, true).map(|v| self.operand(v)))
    }

    /// The plan as the latest calls have left it.
    pub fn current(&self) -> &FrameState {
        &self.plan
    }

    pub(super) fn landings(&self, point: Value) -> Result<Landings, Blocker> {
        if let Some(reason) = self.source.unsupported().or(self.target.unsupported()) {
            return Err(Blocker::Unsupported(reason));
        }
        let functions = BySide(Side::BOTH.map(|side| self.mapping.function(side)));
        self.pair.lockstep.landings(functions, self.from, point)
    }

    pub(super) fn landings_in_new_frame(&self, point: Value) -> Result<Landings, Blocker> {
        self.frames.check_point(self.source, point)?;
        self.landings(point)
    }

    pub(super) fn check_frame(&self, landing: Value) -> Result<(), Blocker> {
        self.frames.check_landing(self.target, landing)
    }

    pub(super) fn begin(&mut self, point: Value, landing: Landing) {
        self.stamp += 1;
        self.source_live.seek(point);
        self.aim(point, landing);
        self.clear_plan();
    }

    pub(super) fn aim(&mut self, point: Value, landing: Landing) {
        self.plan.point = self.pair.item(self.from, point);
        self.plan.frame.landing = self.pair.item(self.from.other(), landing.point);
        self.landing = Some(landing);
    }

    pub(super) fn clear_plan(&mut self) {
        self.plan.steps.clear();
        self.plan.frame.bindings.clear();
        for value in self.plan.keep.drain(..) {
            self.kept[value.index()] = false;
        }
    }

    pub(super) fn build_comp(&mut self) -> Result<(), Blocker> {
        let landing = self.plan.frame.landing.value;
        self.check_frame(landing)?;
        let stores = self.pending_stores()?;
        self.target_live.seek(landing);
        // In order, so that neither a plan nor a reason depends on what was planned before.
        let live = self.target_live.values().iter();
        (self.plan.frame.bindings).extend(live.map(|&value| (value, Operand::Arbitrary)));
        self.plan
            .frame
            .bindings
            .sort_unstable_by_key(|&(value, _)| value);
        for index in 0..self.plan.frame.bindings.len() {
            let value = self.plan.frame.bindings[index].0;
            if self.needs(value) {
                self.plan.frame.bindings[index].1 = self.reconstruct(value)?;
            }
        }
        self.plan.steps.extend(stores);
        Ok(())
    }

    /// Whether a live value of the target must be reconstructed.
    pub(super) fn needs(&self, value: Value) -> bool {
        self.strategy < Strategy::Full || self.target.matters(value)
    }
}
