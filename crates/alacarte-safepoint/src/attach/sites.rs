//! Plans the state of each site of one function.

use std::cmp::Reverse;

use alacarte_core::{Blocker, Function, Identity, Kind, LiveCursor, Value};
use alacarte_emit::{Cargo, Locals, Passing};
use alacarte_observe::View;
use rustc_hash::{FxHashMap, FxHashSet};

use super::contents::Contents;
use crate::model::{Cause, Input, Site};

/// States may list this many values for each instruction of their function, and `ALLOWANCE` more.
/// Beyond that the longest-lived are spilled, which keeps the work linear.
const VALUES_PER_INSTRUCTION: usize = 24;
const ALLOWANCE: usize = 10_000;

pub(super) struct Planner<'a> {
    view: &'a View,
    identity: &'a Identity,
    live: LiveCursor<'a>,
    locals: Locals,
    /// Whether no slot is ever fresh.
    shares_slots: bool,
    /// For each value that is computed from the address of a slot, the slots.
    owners: FxHashMap<Value, Vec<Value>>,
    contents: FxHashMap<Value, Contents>,
    /// What every site takes.
    extras: Vec<Input>,
    spilled: FxHashSet<Value>,
    /// Each with its offset.
    pub spills: Vec<(Value, u64)>,
    /// The slots that a state has outside their lifetimes, when their memory may be another's.
    pub lasting: FxHashSet<Value>,
}

impl<'a> Planner<'a> {
    pub fn new(
        view: &'a View,
        identity: &'a Identity,
        extras: Vec<Input>,
        shares_slots: bool,
    ) -> Self {
        let (locals, mut owners) = (Locals::of(view), FxHashMap::<_, Vec<_>>::default());
        for (slot, derived) in locals.derived() {
            derived
                .iter()
                .for_each(|&value| owners.entry(value).or_default().push(slot));
        }
        Self {
            view,
            identity,
            live: LiveCursor::new(&view.ssa),
            locals,
            shares_slots,
            owners,
            contents: FxHashMap::default(),
            extras,
            spilled: FxHashSet::default(),
            spills: Vec::new(),
            lasting: FxHashSet::default(),
        }
    }

    /// Must come before any plan. Returns the bytes of the spill array.
    pub fn choose_spills(&mut self, places: &[(Value, Cause)]) -> u64 {
        let (view, ssa) = (self.view, &self.view.ssa);
        let budget = VALUES_PER_INSTRUCTION * ssa.values().len() + ALLOWANCE;
        if places.len() * ssa.values().len() <= budget {
            return 0;
        }
        let mut counts = vec![0; ssa.values().len()];
        for &(point, cause) in places {
            let (values, _) = self.values(point, cause);
            values
                .iter()
                .for_each(|value| counts[value.as_u32() as usize] += 1);
        }
        let count = |value: &Value| counts[value.as_u32() as usize];
        let can_spill = |&value: &Value| {
            ssa.kind(value) != Kind::Terminator
                && !ssa.effects(value).intransferable
                && !view.selectors.carries(view.value(value))
        };
        let mut candidates: Vec<Value> = ssa
            .values()
            .filter(|v| count(v) > 0)
            .filter(can_spill)
            .collect();
        candidates.sort_by_key(|value| Reverse(count(value)));
        let (mut total, mut size): (usize, u64) = (counts.iter().sum(), 0);
        for value in candidates {
            if total <= budget {
                break;
            }
            total -= count(&value);
            self.spills.push((value, size));
            self.spilled.insert(value);
            self.lasting.extend(self.slots_of(value));
            size += (view.function.module().size_of(view.value(value).ty())).next_multiple_of(8);
        }
        self.extras
            .extend((size > 0).then_some(Input::Cargo(Cargo::Spills)));
        size
    }

    pub fn plan(&mut self, base: usize, point: Value, cause: Cause) -> Result<Site, Blocker> {
        let (view, ssa) = (self.view, &self.view.ssa);
        let (values, fresh) = self.values(point, cause);
        let state = self.identity.shrunk(ssa, point, values.clone())?;
        let mut aliased = FxHashSet::default();
        for value in values {
            for slot in self.slots_of(value) {
                aliased.extend((slot != value).then_some(slot));
                self.lasting
                    .extend(self.locals.is_idle(ssa, slot, point).then_some(slot));
            }
        }
        let input = |value: Value| match ssa.kind(value) {
            Kind::StaticAlloca if !aliased.contains(&value) => {
                let contents = self
                    .contents
                    .entry(value)
                    .or_insert_with(|| Contents::of(view, value));
                Input::Slot(value, contents.needed(ssa, point, cause == Cause::Call))
            }
            _ => Input::Cargo(Cargo::Value(value)),
        };
        let mut inputs: Vec<Input> = state.inputs().into_iter().map(input).collect();
        inputs.extend(&self.extras);
        Ok(Site {
            base,
            cause,
            state,
            inputs,
            fresh,
            is_users: false,
        })
    }

    /// The slots that `value` is, or may point into.
    fn slots_of(&self, value: Value) -> Vec<Value> {
        match self.view.ssa.kind(value) {
            Kind::StaticAlloca => vec![value],
            _ => self.owners.get(&value).cloned().unwrap_or_default(),
        }
    }

    /// What a state must bind, and the fresh slots.
    fn values(&mut self, point: Value, cause: Cause) -> (Vec<Value>, Vec<Value>) {
        let ssa = &self.view.ssa;
        let mut values = needed(ssa, &mut self.live, point, cause);
        values.retain(|value| !self.spilled.contains(value));
        values.into_iter().partition(|&value| {
            self.shares_slots
                || self.locals.passing(ssa, value, point, &self.live) != Passing::Fresh
        })
    }
}

/// The values that a frame may yet use, with `live` moved there. One that waits in a call needs
/// neither the call's result nor what only the call uses.
pub(super) fn needed(
    ssa: &Function,
    live: &mut LiveCursor<'_>,
    point: Value,
    cause: Cause,
) -> Vec<Value> {
    let waits = cause == Cause::Call;
    let in_invoke = waits && ssa.kind(point) == Kind::Terminator;
    live.seek(Value::from_u32(
        point.as_u32() + u32::from(waits && !in_invoke),
    ));
    let outlasts = |value: Value| {
        let block = ssa.block(point);
        ssa.successors(block).iter().any(|&next| {
            ssa.live_in(next).binary_search(&value).is_ok()
                || ssa
                    .phis(next)
                    .any(|phi| ssa.incoming_from(phi, block) == Some(value))
        })
    };
    let is_needed = |&value: &Value| {
        let is_result = waits && value == point;
        ssa.matters(value)
            && !is_result
            && (!in_invoke || !ssa.operands(point).contains(&value) || outlasts(value))
    };
    live.values().iter().copied().filter(is_needed).collect()
}
