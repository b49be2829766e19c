//! The three dataflow problems of one location: where it differs, which values hold what base has
//! in it, and where it is dead. Each runs only over the blocks near the location's own accesses.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::events::{Event, EventKind, Role, events, local_events};
use super::fact::{Fact, Stored};
use super::locations::Locations;
use crate::mapping::{BySide, Pair, Side};
use crate::ssa::{Block, Function, Kind, Value};

/// How far before the smallest region its location's content is looked for.
const SEARCHED_BLOCKS: usize = 32;

/// How many stored values of a location are followed from block to block. The newest are kept.
const MOST_HOLDERS: usize = 16;

pub(super) fn analyze(table: &mut Locations<'_>, location: usize) -> Vec<Fact> {
    let pair = table.pair;
    let mut flow = Flow {
        pair,
        opt: &pair.functions[Side::Opt],
        table,
        location,
        events: FxHashMap::default(),
        blocks: Vec::new(),
        differs_on_entry: FxHashSet::default(),
        stored_on_exit: FxHashMap::default(),
        may_start_as_poison: FxHashSet::default(),
        has_dropped_stored: false,
    };
    if let Some(events) = local_events(flow.table, location) {
        flow.blocks = events.keys().copied().collect();
        flow.events = events;
        // What holds between those stretches has not been followed.
        let mut facts = flow.facts();
        facts.retain(|fact| fact.differs);
        return facts;
    }
    loop {
        flow.find_region();
        flow.find_stored();
        if !flow.demote_unequal_stores() {
            return flow.facts();
        }
    }
}

struct Flow<'a, 'c> {
    pair: &'a Pair,
    opt: &'a Function,
    table: &'c mut Locations<'a>,
    location: usize,
    /// Has an entry for each of `blocks`.
    events: FxHashMap<Block, Vec<Event>>,
    /// In reverse postorder.
    blocks: Vec<Block>,
    differs_on_entry: FxHashSet<Block>,
    stored_on_exit: FxHashMap<Block, Stored>,
    /// A promoted location starts as poison if the loop is sure to overwrite it unread. That says
    /// nothing of another location that gets the same values, so only its own φs are here.
    may_start_as_poison: FxHashSet<Value>,
    /// A store may be skipped only if no load of base holds the location, which is then unknown.
    has_dropped_stored: bool,
}

#[derive(Clone)]
struct Knowledge {
    differs: bool,
    stored: Stored,
}

impl Flow<'_, '_> {
    fn load_events(&mut self, block: Block) -> &[Event] {
        self.events
            .entry(block)
            .or_insert_with(|| events(self.table, self.location, block))
    }

    fn find_region(&mut self) {
        let opt = self.opt;
        let mut work = self.table.locations[self.location].blocks.clone();
        let bounds = self.bounds_of_hoisted_writes();
        while let Some(block) = work.pop() {
            let last_role = self.load_events(block).iter().rev().find_map(Event::role);
            if last_role.map_or(self.differs_on_entry.contains(&block), |r| r == Role::Opens) {
                let is_in_bounds = |next: &&Block| bounds.as_ref().is_none_or(|b| b.contains(next));
                let successors = opt.successors(block).iter().filter(is_in_bounds);
                work.extend(successors.filter(|&&next| self.differs_on_entry.insert(next)));
            }
        }
        for phi in self.table.locations[self.location].phis.clone() {
            let mut seen = FxHashSet::default();
            work.push(opt.block(phi));
            while let Some(block) = work.pop() {
                self.load_events(block);
                let is_live = |&&next: &&Block| opt.liveness.is_live_in(phi, next);
                work.extend(
                    opt.successors(block)
                        .iter()
                        .filter(is_live)
                        .filter(|&&s| seen.insert(s)),
                );
            }
        }
        // What the location holds is known only from the blocks that lead here. The load that
        // settles it is close by if there is one, so a search that goes far is given up.
        let mut seen: FxHashSet<Block> = self.events.keys().copied().collect();
        let mut work: VecDeque<Block> = seen.iter().copied().collect();
        let most = 2 * seen.len() + SEARCHED_BLOCKS;
        while let Some(block) = work.pop_front().filter(|_| seen.len() < most) {
            for &predecessor in opt.predecessors(block).iter().filter(|&&p| seen.insert(p)) {
                let settles = |event: &Event| match event.kind {
                    EventKind::Load => event.runs[Side::Opt].is_some(),
                    EventKind::Other(access) => access.writes,
                    EventKind::Store(_) | EventKind::Unclear(_) => true,
                };
                if !self.load_events(predecessor).iter().any(settles) {
                    work.push_back(predecessor);
                }
            }
        }
        self.blocks = seen.into_iter().collect();
        self.blocks
            .sort_unstable_by_key(|&block| opt.dominance().rank(block));
        let is_dead_read = |event: &Event| match (event.runs.0, event.kind) {
            ([Some(load), None], EventKind::Load) => {
                self.pair.equalities.stand_ins(Side::Base, load).is_empty()
            }
            ([Some(_), None], EventKind::Other(access)) => access.reads,
            _ => false,
        };
        let mut region = self
            .differs_on_entry
            .iter()
            .flat_map(|block| &self.events[block]);
        self.may_start_as_poison = match region.any(is_dead_read) {
            true => FxHashSet::default(),
            false => self.phis_behind_added_stores(),
        };
    }

    fn phis_behind_added_stores(&self) -> FxHashSet<Value> {
        let opt = self.opt;
        let is_added = |value: Value, kind: Kind| {
            opt.kind(value) == kind && self.pair.lockstep.twin(Side::Opt, value).is_none()
        };
        let mut phis = FxHashSet::default();
        let writes = self.table.locations[self.location].writes[Side::Opt].iter();
        let mut work: Vec<&[Value]> = writes
            .filter(|&&write| is_added(write, Kind::Store))
            .map(|&store| &opt.operands(store)[..1])
            .collect();
        while let Some(values) = work.pop() {
            let new = values
                .iter()
                .filter(|&&v| is_added(v, Kind::Phi) && phis.insert(v));
            work.extend(new.map(|&phi| opt.operands(phi)));
        }
        phis
    }

    /// If all the location's lone writes were hoisted: the blocks from which base can still reach
    /// one. A write is hoisted only if it is sure to run, so base has made it by the time it leaves
    /// these, even where the graph has a path that suggests otherwise.
    fn bounds_of_hoisted_writes(&self) -> Option<FxHashSet<Block>> {
        let (location, lockstep) = (&self.table.locations[self.location], &self.pair.lockstep);
        let has_twin = |side, write| lockstep.twin(side, write).is_some();
        if !Side::BOTH
            .iter()
            .all(|&s| location.writes[s].iter().all(|&w| has_twin(s, w)))
        {
            return None;
        }
        let mut bounds = FxHashSet::default();
        for &write in &location.writes[Side::Opt] {
            let original = lockstep.twin(Side::Opt, write)?;
            let start =
                lockstep.twin_block(Side::Base, self.pair.functions[Side::Base].block(original))?;
            let mut seen = FxHashSet::from_iter([self.opt.block(write)]);
            let mut work = vec![start];
            while let Some(block) = work.pop() {
                if seen.insert(block) {
                    bounds.insert(block);
                    work.extend(self.opt.predecessors(block));
                }
            }
        }
        Some(bounds)
    }

    fn find_stored(&mut self) {
        self.stored_on_exit.clear();
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &block in &self.blocks {
                let mut state = self.state_on_entry(block);
                self.events[&block]
                    .iter()
                    .for_each(|event| self.step(&mut state, event));
                // A set that never grows guarantees that the iteration ends.
                let mut seen = FxHashSet::default();
                state.stored.retain(|value| seen.insert(*value));
                if let Some(old) = self.stored_on_exit.get(&block) {
                    state.stored.retain(|value| old.contains(value));
                    changed |= state.stored.len() != old.len();
                } else {
                    changed = true;
                }
                let excess = state.stored.len().saturating_sub(MOST_HOLDERS);
                self.has_dropped_stored |= state.stored[..excess]
                    .iter()
                    .any(|&(side, _)| side == Side::Base);
                state.stored.drain(..excess);
                self.stored_on_exit.insert(block, state.stored);
            }
        }
    }

    /// Optimistic about predecessors that have not been visited yet.
    fn state_on_entry(&self, block: Block) -> Knowledge {
        let differs = self.differs_on_entry.contains(&block);
        let predecessors = self.opt.predecessors(block);
        let visited = || {
            predecessors
                .iter()
                .filter_map(|p| Some((*p, self.stored_on_exit.get(p)?)))
        };
        let mut stored = Stored::new();
        if predecessors
            .iter()
            .all(|predecessor| self.events.contains_key(predecessor))
            && let Some((_, first)) = visited().next()
        {
            let common = first
                .iter()
                .filter(|h| visited().all(|(_, other)| other.contains(h)));
            stored.extend(common.copied().filter(|&(side, value)| {
                side == Side::Base
                    || !self.opt.is_instruction(value)
                    || self.opt.block(value) != block
            }));
            let merges_stored = |&phi: &Value| {
                visited().all(|(predecessor, held)| {
                    self.opt
                        .incoming_from(phi, predecessor)
                        .is_some_and(|value| {
                            self.holds(held, value)
                                || differs
                                    && self.opt.kind(value) == Kind::Undefined
                                    && self.may_start_as_poison.contains(&phi)
                        })
                })
            };
            stored.extend(
                self.opt
                    .phis(block)
                    .filter(merges_stored)
                    .map(|phi| (Side::Opt, phi)),
            );
        }
        Knowledge { differs, stored }
    }

    /// Whether the opt value `value` is among `stored`, or equals one of them.
    fn holds(&self, stored: &Stored, value: Value) -> bool {
        let equalities = &self.pair.equalities;
        let value = equalities.root(Side::Opt, value);
        let is_same = |other: Value| equalities.root(Side::Opt, other) == value;
        stored.iter().any(|&(side, held)| {
            let function = &self.pair.functions[side];
            match side {
                _ if function.is_constant(held) => {
                    self.opt.is_constant(value) && self.opt.shape(value) == function.shape(held)
                }
                Side::Opt => is_same(held),
                Side::Base => equalities
                    .stand_ins(side, held)
                    .iter()
                    .any(|s| is_same(s.value)),
            }
        })
    }

    fn step(&self, state: &mut Knowledge, event: &Event) {
        let in_base = event.runs[Side::Base].is_some();
        let ran = Side::BOTH
            .into_iter()
            .filter_map(|side| Some((side, event.runs[side]?)));
        match event.kind {
            EventKind::Load => {
                let sees_base = ran.filter(|&(side, _)| side == Side::Base || !state.differs);
                state.stored.extend(sees_base);
            }
            EventKind::Store(role) => {
                if in_base {
                    state.stored.clear();
                }
                if in_base || role == Role::ClosesIfEqual {
                    let stored =
                        |(side, store)| (side, self.pair.functions[side].operands(store)[0]);
                    state.stored.extend(ran.map(stored));
                }
            }
            EventKind::Unclear(_) => state.stored.clear(),
            EventKind::Other(access) if access.writes => state.stored.clear(),
            EventKind::Other(_) => {}
        }
        if let Some(role) = event.role() {
            state.differs = role == Role::Opens;
        }
    }

    /// Turns each added store that is not shown to store what base has into one that opens a
    /// region. Returns whether there was one.
    fn demote_unequal_stores(&mut self) -> bool {
        let mut unequal = Vec::new();
        for &block in &self.blocks {
            let mut state = self.state_on_entry(block);
            for (index, event) in self.events[&block].iter().enumerate() {
                if let (Some(Role::ClosesIfEqual), Some(store)) =
                    (event.role(), event.runs[Side::Opt])
                    && !self.holds(&state.stored, self.opt.operands(store)[0])
                {
                    unequal.push((block, index));
                }
                self.step(&mut state, event);
            }
        }
        for &(block, index) in &unequal {
            if let Some(events) = self.events.get_mut(&block) {
                events[index].kind = EventKind::Store(Role::Opens);
            }
        }
        !unequal.is_empty()
    }

    /// The blocks on whose entry `side` may go on to read the location. Closing the region counts
    /// as a read, since from there on the memories are taken to agree.
    fn live_on_entry(&self, side: Side) -> FxHashSet<Block> {
        let mut live = FxHashSet::default();
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &block in self
                .blocks
                .iter()
                .rev()
                .filter(|b| self.differs_on_entry.contains(b))
            {
                let first = self.events[&block]
                    .iter()
                    .find_map(|event| reads_first(event, side));
                if first.unwrap_or_else(|| self.is_live_on_exit(&live, block)) {
                    changed |= live.insert(block);
                }
            }
        }
        live
    }

    fn is_live_on_exit(&self, live_on_entry: &FxHashSet<Block>, block: Block) -> bool {
        let successors = self.opt.successors(block);
        successors.is_empty() || successors.iter().any(|next| live_on_entry.contains(next))
    }

    fn facts(&self) -> Vec<Fact> {
        let live_on_entry = BySide(Side::BOTH.map(|side| self.live_on_entry(side)));
        let is_known_place = self.table.locations[self.location].key.is_some();
        let mut facts = Vec::new();
        for &block in &self.blocks {
            let events = &self.events[&block];
            let range = self.pair.lockstep.range(block);
            let mut state = self.state_on_entry(block);
            let mut start = range.start;
            for index in 0..=events.len() {
                let end = events
                    .get(index)
                    .map_or(range.end, |event| event.position + 1);
                let has_phi =
                    |&(side, v): &(Side, Value)| side == Side::Opt && self.opt.kind(v) == Kind::Phi;
                if start < end && (state.differs || state.stored.iter().any(has_phi)) {
                    let dead = BySide(Side::BOTH.map(|side| {
                        let first = events[index..]
                            .iter()
                            .find_map(|event| reads_first(event, side));
                        is_known_place
                            && !(side == Side::Base && self.has_dropped_stored)
                            && !first.unwrap_or_else(|| {
                                self.is_live_on_exit(&live_on_entry[side], block)
                            })
                    }));
                    let Knowledge { differs, stored } = state.clone();
                    let location = self.location;
                    facts.push(Fact {
                        location,
                        positions: start..end,
                        differs,
                        dead,
                        stored,
                    });
                }
                events
                    .get(index)
                    .inspect(|event| self.step(&mut state, event));
                start = end;
            }
        }
        facts
    }
}

/// `Some(true)` if `side` depends on the location's content at this event, `Some(false)` if it
/// overwrites it, and `None` if the event decides nothing.
fn reads_first(event: &Event, side: Side) -> Option<bool> {
    let runs = event.runs[side].is_some();
    match event.kind {
        EventKind::Store(_) if runs => Some(false),
        EventKind::Store(role) | EventKind::Unclear(role) => {
            matches!(role, Role::Closes | Role::ClosesIfEqual).then_some(true)
        }
        EventKind::Load => runs.then_some(true),
        EventKind::Other(access) => (runs && access.reads).then_some(true),
    }
}
