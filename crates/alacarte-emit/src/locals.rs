//! Finds the stack slots that need not be shared with a continuation. A slot whose address crosses
//! a transition has escaped, and the optimizer can then keep none of it in registers.

use std::ops::Range;

use alacarte_core::{Block, Function, Kind, LiveCursor, Value};
use alacarte_observe::View;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::layout::Passing;

pub struct Locals(FxHashMap<Value, Slot>);

struct Slot {
    size: u64,
    is_captured: bool,
    /// The values computed from the slot's address.
    derived: Vec<Value>,
    /// The points at which its address matters, if markers enclose all its uses. Those are within a
    /// lifetime, and if it is captured also after one, since the next has the same address.
    alive: Option<Points>,
    /// The points within a lifetime, if it has markers at all.
    lifetimes: Option<Points>,
}

type Points = FxHashMap<Block, Vec<Range<Value>>>;

impl Locals {
    pub fn of(view: &View) -> Self {
        Self::of_some(view, |_| true)
    }

    /// Knows nothing of the slots that are not wanted.
    pub fn of_some(view: &View, is_wanted: impl Fn(Value) -> bool) -> Self {
        let ssa = &view.ssa;
        let slots = ssa
            .instructions(ssa.entry())
            .filter(|&value| ssa.kind(value) == Kind::StaticAlloca && is_wanted(value));
        Self(slots.map(|slot| (slot, Slot::of(view, slot))).collect())
    }

    /// Whether `slot` is outside its lifetimes at `point`, and so holds nothing.
    pub fn is_idle(&self, function: &Function, slot: Value, point: Value) -> bool {
        let lifetimes = self.0.get(&slot).and_then(|slot| slot.lifetimes.as_ref());
        lifetimes.is_some_and(|lifetimes| !covers(lifetimes, function, point))
    }

    /// Each slot with the values that are computed from its address.
    pub fn derived(&self) -> impl Iterator<Item = (Value, &[Value])> {
        self.0
            .iter()
            .map(|(&slot, local)| (slot, &local.derived[..]))
    }

    /// `live` must stand at `point`.
    pub fn passing(
        &self,
        function: &Function,
        value: Value,
        point: Value,
        live: &LiveCursor<'_>,
    ) -> Passing {
        match self.0.get(&value) {
            None => Passing::AsIs,
            Some(local) if local.derived.iter().any(|&derived| live.contains(derived)) => {
                Passing::AsIs
            }
            Some(local)
                if local
                    .alive
                    .as_ref()
                    .is_some_and(|alive| !covers(alive, function, point)) =>
            {
                Passing::Fresh
            }
            Some(local) if local.is_captured => Passing::AsIs,
            Some(local) => Passing::Movable(local.size),
        }
    }
}

impl Slot {
    fn of(view: &View, slot: Value) -> Self {
        let (ssa, address) = (&view.ssa, view.value(slot));
        let users_of = |value: Value| view.value(value).users().filter_map(|user| view.find(user));
        let mut derived = vec![slot];
        let mut seen = FxHashSet::default();
        let mut next = 0;
        while let Some(&value) = derived.get(next) {
            next += 1;
            let passes_on =
                |&user: &Value| ssa.kind(user) != Kind::Load && view.value(user).ty().is_pointer();
            derived.extend(
                users_of(value)
                    .filter(passes_on)
                    .filter(|&user| seen.insert(user)),
            );
        }
        derived.swap_remove(0);
        let marks = |name: &str| -> Vec<Value> {
            users_of(slot)
                .filter(|&user| view.value(user).calls_intrinsic(name))
                .collect()
        };
        let (starts, ends) = (marks("lifetime.start"), marks("lifetime.end"));
        let alive = alive_points(ssa, &starts, &ends);
        let is_enclosed = |user: Value| {
            starts.contains(&user) || ends.contains(&user) || covers(&alive, ssa, user)
        };
        let is_marked = !starts.is_empty() && users_of(slot).all(is_enclosed);
        let is_captured = address.may_be_captured();
        Self {
            size: address.allocation_size(),
            is_captured,
            derived,
            alive: is_marked.then(|| match is_captured {
                true => alive_points(ssa, &starts, &[]),
                false => alive.clone(),
            }),
            lifetimes: (!starts.is_empty()).then_some(alive),
        }
    }
}

fn alive_points(function: &Function, starts: &[Value], ends: &[Value]) -> Points {
    let after = |value: Value| Value::from_u32(value.as_u32() + 1);
    let mut alive = Points::default();
    let mut entered = FxHashSet::default();
    let mut work: Vec<Value> = starts.iter().copied().map(after).collect();
    while let Some(first) = work.pop() {
        let block = function.block(first);
        let last = function.terminator(block);
        let end = ends
            .iter()
            .copied()
            .filter(|end| (first..last).contains(end))
            .min();
        alive
            .entry(block)
            .or_default()
            .push(first..after(end.unwrap_or(last)));
        if end.is_none() {
            let successors = function
                .successors(block)
                .iter()
                .filter(|&&next| entered.insert(next));
            work.extend(successors.filter_map(|&next| function.instructions(next).next()));
        }
    }
    alive
}

fn covers(alive: &Points, function: &Function, point: Value) -> bool {
    alive
        .get(&function.block(point))
        .is_some_and(|ranges| ranges.iter().any(|range| range.contains(&point)))
}
