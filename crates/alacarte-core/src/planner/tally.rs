//! Measures the plan of every point without writing each one out.
//!
//! A plan can be as long as its function, so writing them all is quadratic. But neighbouring plans
//! are nearly the same. The tally keeps the recipes from point to point, chooses anew only those
//! whose inputs have changed, and counts references to know which of them the plan would emit.

use std::collections::BTreeMap;

use cranelift_entity::EntityRef;
use smallvec::SmallVec;

use super::Planner;
use super::dependencies::{Dependencies, Input};
use super::recipe::Recipe;
use crate::mapping::Side;
use crate::mapping::clobber::Epoch;
use crate::mapping::lockstep::Landing;
use crate::ssa::{Block, Function, Kind, Value};
use crate::state::Blocker;

pub(crate) struct Tally<'p, 'a> {
    planner: &'p mut Planner<'a>,
    /// By value of the target.
    entries: Vec<Entry>,
    /// By value of the source.
    sources: Vec<SourceEntry>,
    size: Size,
    /// The values in the plan that have no recipe.
    blocked: BTreeMap<Value, Blocker>,
    /// Values whose inputs have changed.
    stale: Vec<Value>,
    /// Values that have lost a reference. They stay counted until the new references are taken, so
    /// that steps which the next plan shares are not counted all over again.
    expired: Vec<Value>,
    /// What the latest plan's stores refer to.
    stored: Vec<Value>,
    changes: Vec<Value>,
    /// What the recipes were chosen for.
    point: Option<Value>,
    path: SmallVec<[Block; 3]>,
    epoch: Option<Epoch>,
    /// The earlier landing points that dominate the latest, outermost first.
    passed: Vec<Value>,
    facts: &'a [u32],
}

/// Of one plan. Arguments do not count as kept.
#[derive(Clone, Copy, Default)]
pub(crate) struct Size {
    pub steps: usize,
    pub kept: usize,
}

#[derive(Clone, Default)]
struct Entry {
    references: u32,
    is_live: bool,
    is_stale: bool,
    /// While it is counted.
    share: Option<Share>,
}

#[derive(Clone, Copy, Default)]
struct SourceEntry {
    is_live: bool,
    /// How many recipes keep it.
    keepers: u32,
}

/// What one value adds to the plan.
#[derive(Clone, Default)]
struct Share {
    steps: u32,
    /// It refers to its own operands, or else to `same`.
    is_redone: bool,
    same: Option<Value>,
    kept: SmallVec<[Value; 2]>,
}

impl<'p, 'a> Tally<'p, 'a> {
    pub fn new(planner: &'p mut Planner<'a>) -> Self {
        let counts = [planner.source, planner.target].map(|function| function.values().len());
        *planner.dependencies.get_mut() = Dependencies::started(counts[0].max(counts[1]));
        planner.stamp += 1;
        planner.wanted = Some(Vec::new());
        let mut sources = vec![SourceEntry::default(); counts[0]];
        for &value in planner.source_live.values() {
            sources[value.index()].is_live = true;
        }
        Self {
            entries: vec![Entry::default(); counts[1]],
            sources,
            size: Size::default(),
            blocked: BTreeMap::new(),
            stale: Vec::new(),
            expired: Vec::new(),
            stored: Vec::new(),
            changes: planner.target_live.values().to_vec(),
            point: None,
            path: SmallVec::new(),
            epoch: None,
            passed: Vec::new(),
            facts: &[],
            planner,
        }
    }

    /// What [`Planner::plan`] would give. It is quickest in the order of a tour of the blocks.
    pub fn measure(&mut self, point: Value) -> Result<Size, Blocker> {
        let (point, mut first_blocker) = (self.planner.source.departure(point), None);
        for landing in self.planner.landings_in_new_frame(point)? {
            match self.measure_landing(point, landing) {
                Ok(size) => return Ok(size),
                Err(blocker) => first_blocker.get_or_insert(blocker),
            };
        }
        Err(first_blocker.unwrap_or(Blocker::Detour))
    }

    fn measure_landing(&mut self, point: Value, landing: Landing) -> Result<Size, Blocker> {
        self.planner.check_frame(landing.point)?;
        self.move_source(point, &landing);
        self.planner.aim(point, landing);
        self.move_memory();
        self.move_target();
        self.refresh();
        while let Some(value) = self.changes.pop() {
            self.acquire(value);
        }
        let stores = self.take_stores();
        while let Some(value) = self.expired.pop() {
            if self.entries[value.index()].references == 0 {
                self.withdraw(value);
            }
        }
        let (steps, kept) = stores?;
        if let Some((_, &blocker)) = self.blocked.first_key_value() {
            return Err(blocker);
        }
        let is_new = |value: &&Value| self.sources[value.index()].keepers == 0;
        Ok(Size {
            steps: self.size.steps + steps,
            kept: self.size.kept + kept.iter().filter(is_new).count(),
        })
    }

    /// The steps and the kept values that the pending stores need for themselves.
    fn take_stores(&mut self) -> Result<(usize, SmallVec<[Value; 2]>), Blocker> {
        if self.facts.is_empty() {
            return Ok((0, SmallVec::new()));
        }
        self.planner.clear_plan();
        let stores = self.planner.pending_stores();
        let (steps, kept) = (self.planner.plan.steps.len(), self.kept_by_plan());
        self.stored
            .extend(self.planner.wanted.iter_mut().flat_map(std::mem::take));
        for index in 0..self.stored.len() {
            self.acquire(self.stored[index]);
        }
        Ok((steps + stores?.len(), kept))
    }

    fn kept_by_plan(&self) -> SmallVec<[Value; 2]> {
        let kept = self.planner.plan.keep.iter().copied();
        kept.filter(|&value| self.planner.source.kind(value) != Kind::Argument)
            .collect()
    }

    fn move_source(&mut self, point: Value, landing: &Landing) {
        let source = self.planner.source;
        let earlier_changes = self.changes.len();
        (self.planner.source_live).seek_noting(point, |value| self.changes.push(value));
        while self.changes.len() > earlier_changes
            && let Some(value) = self.changes.pop()
        {
            let is_live = self.planner.source_live.contains(value);
            if std::mem::replace(&mut self.sources[value.index()].is_live, is_live) != is_live {
                self.touch(Input::Source(value));
            }
        }
        let old_point = self.point.replace(point).unwrap_or(point);
        self.touch_availability(old_point, point);
        if self.path != landing.path {
            let old_path = std::mem::replace(&mut self.path, landing.path.clone());
            for (point, path) in [(old_point, &old_path), (point, &landing.path)] {
                if let Some(&end) = path.last() {
                    self.touch_availability(point, source.start(end));
                    let phis = path[1..].iter().flat_map(|&block| source.phis(block));
                    phis.for_each(|phi| self.touch(Input::Source(phi)));
                }
            }
        }
    }

    /// Touches at least the values of the source that are available at just one of two points.
    fn touch_availability(&mut self, mut left: Value, mut right: Value) {
        let source = self.planner.source;
        let rank = |point: Value| source.dominance().rank(source.block(point));
        while rank(left) != rank(right) {
            let deeper = if rank(left) > rank(right) {
                &mut left
            } else {
                &mut right
            };
            let block = source.block(*deeper);
            for index in source.instruction_range(block).start..deeper.index() {
                self.touch(Input::Source(Value::new(index)));
            }
            let dominator = source.dominance().immediate_dominator(block);
            *deeper = source.terminator(dominator.expect("only the entry has rank zero"));
            self.touch(Input::Source(*deeper));
        }
        for index in left.min(right).index()..left.max(right).index() {
            self.touch(Input::Source(Value::new(index)));
        }
    }

    fn move_memory(&mut self) {
        let facts = self.planner.fact_indices();
        if std::mem::replace(&mut self.facts, facts) != facts {
            self.touch(Input::Facts);
        }
        // Until a recipe first asks about writes, the epoch is not known and nothing depends on it.
        let landing = self.planner.plan.frame.landing.value;
        let epoch = (self.planner.clobbers.as_ref()).and_then(|clobbers| clobbers.epoch(landing));
        if std::mem::replace(&mut self.epoch, epoch) != epoch {
            self.touch(Input::Writes);
        }
        let target = self.planner.target;
        let is_left = |&mut point: &mut Value| match [point, landing].map(|v| target.block(v)) {
            [own, block] if own == block => point > landing,
            [own, block] => !target.dominance().dominates(own, block),
        };
        while let Some(point) = self.passed.pop_if(is_left) {
            self.touch(Input::Passed(point));
        }
        if self.passed.last() != Some(&landing) {
            self.passed.push(landing);
        }
    }

    /// Leaves in `changes` the values that have come to life.
    fn move_target(&mut self) {
        let landing = self.planner.plan.frame.landing.value;
        (self.planner.target_live).seek_noting(landing, |value| self.changes.push(value));
        self.changes.retain(|&value| {
            let is_live = self.planner.target_live.contains(value) && self.planner.needs(value);
            let was_live = std::mem::replace(&mut self.entries[value.index()].is_live, is_live);
            self.stored.extend((was_live && !is_live).then_some(value));
            is_live && !was_live
        });
        while let Some(value) = self.stored.pop() {
            self.expire(value);
        }
    }

    fn expire(&mut self, value: Value) {
        self.entries[value.index()].references -= 1;
        self.expired.push(value);
    }

    fn touch(&mut self, input: Input) {
        let pair = self.planner.pair;
        if let (Input::Source(value), Side::Base) = (input, self.planner.from) {
            (pair.equalities.crowds_with(value)).for_each(|crowd| self.touch(Input::Crowd(crowd)));
        }
        self.planner.dependencies.get_mut().drain(input, |reader| {
            if !std::mem::replace(&mut self.entries[reader.index()].is_stale, true) {
                self.stale.push(reader);
            }
        });
    }

    /// A stale recipe is chosen again only if the plan still has use for it, since that can take a
    /// long search. Its users hear of it only if it has come to succeed or to fail differently.
    fn refresh(&mut self) {
        let (target, landing) = (self.planner.target, self.planner.plan.frame.landing.value);
        while !self.stale.is_empty() {
            let mut round = SmallVec::<[_; 4]>::new();
            while let Some(value) = self.stale.pop() {
                self.entries[value.index()].is_stale = false;
                round.push((value, self.planner.forget(value)));
                self.withdraw(value);
            }
            for &(value, _) in &round {
                let entry = &self.entries[value.index()];
                if entry.references > 0
                    && entry.share.is_none()
                    && target.is_available(value, landing)
                {
                    self.contribute(value);
                }
            }
            for (value, old) in round {
                if old != self.planner.outcomes(value) {
                    self.touch(Input::Target(value));
                }
            }
        }
    }

    fn acquire(&mut self, value: Value) {
        let entry = &mut self.entries[value.index()];
        entry.references += 1;
        if entry.share.is_none() && !self.planner.target.is_constant(value) {
            self.contribute(value);
        }
    }

    fn contribute(&mut self, value: Value) {
        let mut share = Share::default();
        match self.planner.recipe(value) {
            Err(blocker) => _ = self.blocked.insert(value, blocker),
            Ok(Recipe::Take(stand_in)) => {
                let is_kept = self.planner.must_keep(stand_in)
                    && self.planner.source.kind(stand_in) != Kind::Argument;
                share.kept.extend(is_kept.then_some(stand_in));
            }
            Ok(Recipe::Same(other)) => share.same = Some(other),
            Ok(Recipe::Redo) => (share.steps, share.is_redone) = (1, true),
            Ok(Recipe::Fetch(address, _)) => {
                self.planner.clear_plan();
                self.planner
                    .on_behalf_of(value, |planner| planner.compute_in_source(address));
                share.steps = self.planner.plan.steps.len() as u32 + 1;
                share.kept = self.kept_by_plan();
            }
        }
        self.size.steps += share.steps as usize;
        for kept in &share.kept {
            let keepers = &mut self.sources[kept.index()].keepers;
            self.size.kept += usize::from(*keepers == 0);
            *keepers += 1;
        }
        let referents = share.referents(self.planner.target, value);
        if !referents.is_empty() {
            crate::recursion::with_stack(|| {
                referents.iter().for_each(|&other| self.acquire(other))
            });
        }
        self.entries[value.index()].share = Some(share);
    }

    fn withdraw(&mut self, value: Value) {
        let Some(share) = self.entries[value.index()].share.take() else {
            return;
        };
        self.blocked.remove(&value);
        self.size.steps -= share.steps as usize;
        for kept in &share.kept {
            let keepers = &mut self.sources[kept.index()].keepers;
            *keepers -= 1;
            self.size.kept -= usize::from(*keepers == 0);
        }
        for &referent in share.referents(self.planner.target, value) {
            self.expire(referent);
        }
    }
}

impl Drop for Tally<'_, '_> {
    fn drop(&mut self) {
        *self.planner.dependencies.get_mut() = Dependencies::default();
        self.planner.wanted = None;
    }
}

impl Share {
    fn referents<'s>(&'s self, target: &'s Function, value: Value) -> &'s [Value] {
        match self.is_redone {
            true => target.operands(value),
            false => self.same.as_slice(),
        }
    }
}
