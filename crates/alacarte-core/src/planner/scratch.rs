//! The planner's state, which lasts from point to point.

use std::cell::RefCell;

use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;

use super::dependencies::Dependencies;
use super::frames::Frames;
use super::recipe::Memo;
use super::strategy::Strategy;
use crate::mapping::clobber::Clobbers;
use crate::mapping::lockstep::Landing;
use crate::mapping::{Direction, Mapping, Pair, Side};
use crate::ssa::{Function, LiveCursor, Value};
use crate::state::FrameState;

/// Plans the points of one direction under one strategy. It keeps its scratch space and what it
/// has learned about memory from point to point, and is quickest on points in layout order.
pub struct Planner<'a> {
    pub(super) mapping: &'a Mapping,
    pub(super) pair: &'a Pair,
    pub(super) strategy: Strategy,
    pub(super) from: Side,
    /// Whether to land as early in a block as possible, and not where the least is left to do.
    pub(super) lands_early: bool,
    pub(super) source: &'a Function,
    pub(super) target: &'a Function,
    pub(super) source_live: LiveCursor<'a>,
    pub(super) target_live: LiveCursor<'a>,
    pub(super) frames: Frames,
    /// Of the target, once a reload or a store has asked.
    pub(super) clobbers: Option<Clobbers<'a>>,
    /// By location and load of the target: whether they are known not to overlap.
    pub(super) apart: FxHashMap<(usize, Value), bool>,
    /// The landing point of `plan`.
    pub(super) landing: Option<Landing>,
    pub(super) plan: FrameState,
    /// By value of the target. An entry counts only if its stamp is the current one.
    pub(super) memos: Vec<Memo>,
    pub(super) stamp: u32,
    /// By value of the source: whether it is in the keep set of `plan`.
    pub(super) kept: Vec<bool>,
    pub(super) dependencies: RefCell<Dependencies>,
    /// While a tally runs: the values that `reconstruct` has been asked for, and has not emitted.
    pub(super) wanted: Option<Vec<Value>>,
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
            lands_early: false,
            source,
            target,
            source_live: LiveCursor::new(source),
            target_live: LiveCursor::new(target),
            frames: Frames::new(source, target),
            clobbers: None,
            apart: FxHashMap::default(),
            landing: None,
            plan: FrameState::new(nowhere, nowhere),
            memos: vec![Memo::default(); target.values().len()],
            kept: vec![false; source.values().len()],
            dependencies: RefCell::default(),
            wanted: None,
            stamp: 0,
        }
    }
}
