//! `build_comp`: finds a landing point and builds the compensation code for it.

mod dependencies;
mod frames;
mod reconstruct;
mod stores;
mod tally;

use std::cell::RefCell;

use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;

pub use frames::Frames;
pub(crate) use tally::{Size, Tally};

use crate::clobber::Clobbers;
use crate::function::{Function, Value};
use crate::liveness::LiveCursor;
use crate::lockstep::{Landing, Landings};
use crate::mapping::{BySide, Direction, Mapping, Pair, Side};
use crate::plan::{Blocker, Operand, Plan, Strategy};

/// Plans the points of one direction under one strategy. It keeps its scratch space and what it
/// has learned about memory from point to point, and is quickest on points in layout order.
pub struct Planner<'a> {
    mapping: &'a Mapping,
    pair: &'a Pair,
    strategy: Strategy,
    from: Side,
    source: &'a Function,
    target: &'a Function,
    source_live: LiveCursor<'a>,
    target_live: LiveCursor<'a>,
    frames: frames::Frames,
    /// Of the target, once a reload or a store has asked.
    clobbers: Option<Clobbers<'a>>,
    /// By location and load of the target: whether they are known not to overlap.
    apart: FxHashMap<(usize, Value), bool>,
    /// The landing point of `plan`.
    landing: Option<Landing>,
    plan: Plan,
    /// By value of the target. An entry counts only if its stamp is the current one.
    memos: Vec<reconstruct::Memo>,
    stamp: u32,
    /// By value of the source: whether it is in the keep set of `plan`.
    kept: Vec<bool>,
    dependencies: RefCell<dependencies::Dependencies>,
    /// While a tally runs: the values that `reconstruct` has been asked for, and has not emitted.
    wanted: Option<Vec<Value>>,
}

impl Mapping {
    pub fn planner(&self, direction: Direction, strategy: Strategy) -> Planner<'_> {
        let from = direction.source();
        let (source, target) = (self.function(from), self.function(from.other()));
        let nowhere = self.pair.item(from, Value::new(0));
        Planner {
            mapping: self,
            pair: &self.pair,
            strategy,
            from,
            source,
            target,
            source_live: LiveCursor::new(source),
            target_live: LiveCursor::new(target),
            frames: frames::Frames::new(source, target),
            clobbers: None,
            apart: FxHashMap::default(),
            landing: None,
            plan: Plan {
                point: nowhere,
                landing: nowhere,
                steps: Vec::new(),
                bindings: Vec::new(),
                keep: Vec::new(),
            },
            memos: vec![reconstruct::Memo::default(); target.values().len()],
            kept: vec![false; source.values().len()],
            dependencies: RefCell::default(),
            wanted: None,
            stamp: 0,
        }
    }
}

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
    pub fn plan(&mut self, point: Value) -> Result<&Plan, Blocker> {
        let (point, mut first_blocker) = (self.source.departure(point), None);
        for landing in self.landings_in_new_frame(point)? {
            self.begin(point, landing);
            match self.build_comp() {
                Ok(()) => return Ok(&self.plan),
                Err(blocker) => first_blocker.get_or_insert(blocker),
            };
        }
        Err(first_blocker.unwrap_or(Blocker::Detour))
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
        Ok(self.plan.landing.value)
    }

    /// Makes the current plan bind `value` of the target to what it would hold at the landing
    /// point, whether or not it is live there. On failure the plan stays as it was.
    pub fn provide(&mut self, value: Value) -> Result<Operand, Blocker> {
        if !self.target.is_available(value, self.plan.landing.value) {
            return Err(Blocker::NotDefined(
                self.pair.item(self.from.other(), value),
            ));
        }
        let operand = self.reconstruct(value)?;
        self.plan.bindings.retain(|&(bound, _)| bound != value);
        self.plan.bindings.push((value, operand));
        Ok(operand)
    }

    /// Where the current plan could get `value` of the target without further steps. A value of
    /// the source that this names may be dead, and does not join the keep set.
    pub fn carry(&self, value: Value) -> Option<Operand> {
        if !self.target.is_available(value, self.plan.landing.value) {
            return None;
        }
        self.emitted(value)
            .or_else(|| self.find_stand_in(value, true).map(|v| self.operand(v)))
    }

    /// The plan as the latest calls have left it.
    pub fn current(&self) -> &Plan {
        &self.plan
    }

    fn landings(&self, point: Value) -> Result<Landings, Blocker> {
        if let Some(reason) = self.source.unsupported().or(self.target.unsupported()) {
            return Err(Blocker::Unsupported(reason));
        }
        let functions = BySide(Side::BOTH.map(|side| self.mapping.function(side)));
        self.pair.lockstep.landings(functions, self.from, point)
    }

    fn landings_in_new_frame(&self, point: Value) -> Result<Landings, Blocker> {
        self.frames
            .check_point(point)
            .map_err(|call| Blocker::ReturnsTwice(self.pair.item(self.from, call)))?;
        self.landings(point)
    }

    fn check_frame(&self, landing: Value) -> Result<(), Blocker> {
        self.frames.check_landing(landing).map_err(|instruction| {
            Blocker::FrameBound(self.pair.item(self.from.other(), instruction))
        })
    }

    fn begin(&mut self, point: Value, landing: Landing) {
        self.stamp += 1;
        self.source_live.seek(point);
        self.aim(point, landing);
        self.clear_plan();
    }

    fn aim(&mut self, point: Value, landing: Landing) {
        self.plan.point = self.pair.item(self.from, point);
        self.plan.landing = self.pair.item(self.from.other(), landing.point);
        self.landing = Some(landing);
    }

    fn clear_plan(&mut self) {
        self.plan.steps.clear();
        self.plan.bindings.clear();
        for value in self.plan.keep.drain(..) {
            self.kept[value.index()] = false;
        }
    }

    fn build_comp(&mut self) -> Result<(), Blocker> {
        let landing = self.plan.landing.value;
        self.check_frame(landing)?;
        let stores = self.pending_stores()?;
        self.target_live.seek(landing);
        // In order, so that neither a plan nor a reason depends on what was planned before.
        let live = self.target_live.values().iter();
        (self.plan.bindings).extend(live.map(|&value| (value, Operand::Arbitrary)));
        self.plan.bindings.sort_unstable_by_key(|&(value, _)| value);
        for index in 0..self.plan.bindings.len() {
            let value = self.plan.bindings[index].0;
            if self.needs(value) {
                self.plan.bindings[index].1 = self.reconstruct(value)?;
            }
        }
        self.plan.steps.extend(stores);
        Ok(())
    }

    /// Whether a live value of the target must be reconstructed.
    fn needs(&self, value: Value) -> bool {
        self.strategy < Strategy::Full || self.target.matters(value)
    }
}
