//! Estimates what optimizing a function would gain and cost, together with the callees that it would inline.
//!
//! By its own counters, the hottest function of a C++ program is an accessor. Optimizing that gains
//! next to nothing, while optimizing its caller does away with it.

use std::sync::atomic::Ordering::Relaxed;

use super::flat::{LARGEST, LARGEST_FLAT, SAVING, SMALL};
use super::profile::DirectCall;
use super::state::Tiers;

/// How many calls deep a scope goes.
const DEEPEST: usize = 24;
/// The share of its work in base code that inlining a callee still saves once that is optimized.
const LEFT_TO_GAIN: f64 = 0.2;
/// A loop that works on its caller's slots must load them again after each store. So the caller should come
/// first, and the loop's work counts this much more for it.
const SLOT_BONUS: f64 = 1.0;

#[derive(Clone, Copy)]
pub(super) struct Scope {
    /// The instructions that it would speed up, for each call.
    pub work: f64,
    /// The function's own part of that.
    pub own_work: f64,
    /// The part of it that flat bodies would do.
    pub flat_work: f64,
    pub size: u64,
}

pub(super) struct Scopes<'a> {
    tiers: &'a Tiers,
    /// By id. A function that is being estimated has none, since recursion is not inlined.
    known: Vec<Option<Option<Scope>>>,
}

impl<'a> Scopes<'a> {
    pub fn new(tiers: &'a Tiers) -> Self {
        Self {
            tiers,
            known: vec![None; tiers.functions.len()],
        }
    }

    /// `None` for a function that has not run.
    pub fn of(&mut self, id: usize) -> Option<Scope> {
        self.within(id, DEEPEST)
    }

    fn within(&mut self, id: usize, depth: usize) -> Option<Scope> {
        if let Some(known) = self.known[id] {
            return known;
        }
        self.known[id] = Some(None);
        let profile = self.tiers.profile(id)?;
        let entries = profile.entries().max(1) as f64;
        let own_work = (profile.work() as f64 / entries).max(1.0);
        let mut scope = Scope {
            work: own_work,
            own_work,
            flat_work: 0.0,
            size: profile.size as u64,
        };
        for &DirectCall {
            block,
            callee,
            passes_slot,
        } in profile.callees.iter().take_while(|_| depth > 0)
        {
            let runs = profile.count(block) as f64 / entries;
            if runs == 0.0 {
                continue;
            }
            let size = self
                .tiers
                .profile(callee)
                .map_or(usize::MAX, |own| own.size);
            let is_likely = size <= SMALL || runs >= 1.0 && size <= LARGEST;
            if is_likely
                && let Some(inner) = self
                    .within(callee, depth - 1)
                    .filter(|inner| inner.size <= LARGEST as u64)
            {
                let is_optimized = self.tiers.records[callee].is_optimized.load(Relaxed);
                let has_loop = self
                    .tiers
                    .profile(callee)
                    .is_some_and(|own| !own.loops.is_empty());
                let share = match (is_optimized, passes_slot && has_loop) {
                    (false, false) => 1.0,
                    (true, false) => LEFT_TO_GAIN,
                    (false, true) => 1.0 + SLOT_BONUS,
                    (true, true) => LEFT_TO_GAIN * (1.0 + SLOT_BONUS),
                };
                scope.work += runs * (SAVING + inner.work * share);
                scope.size += inner.size;
                if size <= LARGEST_FLAT {
                    scope.flat_work += runs * (SAVING + inner.work);
                }
            }
        }
        self.known[id] = Some(Some(scope));
        Some(scope)
    }
}
