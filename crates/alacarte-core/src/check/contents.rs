//! Runs both versions side by side on symbols, to learn what each has in a place at each moment.
//!
//! The invariant is that the two memories agree outside the places that are marked as differing.
//! Besides the correspondence, three things are taken from the passes being correct:
//! - a write is hoisted only if base is sure to make it before it leaves the loop;
//! - a promoted place starts as poison only if base is sure to overwrite it unread;
//! - opt does not load a place that base has written, under another name, and opt has not.

use std::rc::Rc;

use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::alignment::Moment;
use super::places::{Place, Places};
use super::symbol::Symbol;
use crate::history::Correspondence;
use crate::mapping::{BySide, Side};
use crate::ssa::{Block, Kind, Value};

pub(super) struct Contents<'a> {
    pub places: Places<'a>,
    /// By block of opt.
    moves: Rc<SecondaryMap<Block, Vec<Move>>>,
    /// The writes that only one version makes where they are.
    lone_writes: FxHashMap<Place, Vec<Symbol>>,
    redundant: FxHashSet<Value>,
    traces: FxHashMap<Place, Rc<Timeline>>,
    /// By block of opt: the places that may differ somewhere in it.
    suspects: SecondaryMap<Block, Vec<Place>>,
    read_after: FxHashMap<(Place, Side, Block), bool>,
}

/// An instruction that touches memory, in one version or in both.
#[derive(Clone, Copy)]
struct Move {
    runs: BySide<Option<Value>>,
    /// It is on a detour after its block, and so may not happen.
    is_on_detour: bool,
}

/// The history of one place.
#[derive(Default)]
struct Timeline {
    on_entry: FxHashMap<Block, Content>,
    homes: FxHashSet<Block>,
    /// If all its lone writes were hoisted: the blocks in which base may still owe one.
    owed_in: Option<FxHashSet<Block>>,
    /// The φs that opt added to carry the place to its added stores.
    carriers: FxHashSet<Value>,
}

#[derive(Clone, Default, PartialEq, Eq)]
pub(super) struct Content {
    pub relation: Relation,
    /// What each version is known to have in the place.
    pub holds: BySide<Vec<Symbol>>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Relation {
    #[default]
    Agree,
    Differ,
    /// They differed when the address got a new meaning, so no store can mend them.
    Lost,
}

impl<'a> Contents<'a> {
    pub fn new(places: Places<'a>, correspondence: &Correspondence) -> Self {
        let moves = Rc::new(moves(&places));
        let mut this = Self {
            places,
            moves: moves.clone(),
            lone_writes: FxHashMap::default(),
            redundant: correspondence.redundant.iter().copied().collect(),
            traces: FxHashMap::default(),
            suspects: SecondaryMap::new(),
            read_after: FxHashMap::default(),
        };
        let mut written = Vec::new();
        for (block, moves) in moves.iter() {
            for write in moves.iter().filter_map(|step| step.lone()) {
                if this.changes_memory(write) {
                    let place = this.places.of(write);
                    this.lone_writes.entry(place).or_default().push(write);
                    written.push((block, place));
                }
            }
        }
        let places: Vec<Place> = this.lone_writes.keys().copied().collect();
        if !places.is_empty() {
            this.enlist_accesses();
        }
        for place in places {
            let trace = this.trace(place);
            let entries = trace.on_entry.iter();
            let differing = entries.filter(|(_, state)| state.relation != Relation::Agree);
            written.extend(differing.map(|(&block, _)| (block, place)));
        }
        for (block, place) in written {
            if !this.suspects[block].contains(&place) {
                this.suspects[block].push(place);
            }
        }
        this
    }

    /// The places in which the versions may differ, each with its state.
    pub fn differences(&mut self, moment: Moment) -> Vec<(Place, Content)> {
        let suspects = self.suspects[moment.block].clone().into_iter();
        suspects
            .map(|place| (place, self.state(place, moment)))
            .filter(|(_, state)| state.relation != Relation::Agree)
            .collect()
    }

    pub fn state(&mut self, place: Place, moment: Moment) -> Content {
        let mut state = self.trace(place).on_entry[&moment.block].clone();
        for step in &self.moves.clone()[moment.block] {
            if step.is_done(moment) {
                self.apply(&mut state, place, *step);
            }
        }
        state
    }

    pub fn lone_writes(&self, place: Place) -> &[Symbol] {
        self.lone_writes.get(&place).map_or(&[], Vec::as_slice)
    }

    /// Whether `side`, running from `moment`, overwrites `place` before anything can read it.
    pub fn is_dead(&mut self, place: Place, side: Side, moment: Moment) -> bool {
        if let Some(reads) = self.first_use(place, side, moment.block, Some(moment)) {
            return !reads;
        }
        let key = (place, side, moment.block);
        if let Some(&is_read) = self.read_after.get(&key) {
            return !is_read;
        }
        let (opt, trace) = (self.places.functions[Side::Opt], self.trace(place));
        let mut seen = FxHashSet::default();
        let mut work = vec![moment.block];
        let mut is_read = false;
        while !is_read && let Some(block) = work.pop() {
            is_read = opt.successors(block).is_empty();
            for &next in opt.successors(block) {
                if trace.may_owe(next) && seen.insert(next) {
                    is_read |= trace.homes.contains(&next);
                    match self.first_use(place, side, next, None) {
                        Some(reads) => is_read |= reads,
                        None => work.push(next),
                    }
                }
            }
        }
        self.read_after.insert(key, is_read);
        !is_read
    }

    /// `Some(true)` for a read, `Some(false)` for an overwrite.
    fn first_use(
        &mut self,
        place: Place,
        side: Side,
        block: Block,
        since: Option<Moment>,
    ) -> Option<bool> {
        let moves = self.moves.clone();
        let mut to_come = moves[block]
            .iter()
            .filter(|step| since.is_none_or(|moment| !step.is_done(moment)));
        to_come.find_map(|step| {
            let value = step.runs[side]?;
            let function = self.places.functions[side];
            let is_own = self.places.of((side, value)) == place;
            match function.kind(value) {
                Kind::Store if is_own => (!step.is_on_detour).then_some(false),
                _ if is_own => Some(true),
                _ if !function.effects(value).reads => None,
                _ => (self.places.access((side, value), place).reads).then_some(true),
            }
        })
    }

    fn changes_memory(&self, (side, value): Symbol) -> bool {
        self.places.functions[side].effects(value).writes
            && !(side == Side::Base && self.redundant.contains(&value))
    }

    /// The accesses that only one version makes speak for their place. Shared ones do so only where
    /// there is no other, since they may lie anywhere and carry any alias tags.
    fn enlist_accesses(&mut self) {
        let moves = self.moves.clone();
        let lone = moves.values().flatten().filter_map(|step| step.lone());
        lone.for_each(|access| self.places.enlist(access));
        let shared = moves.values().flatten().filter(|s| s.lone().is_none());
        let shared: Vec<Symbol> = shared.flat_map(|step| step.symbols()).collect();
        self.places.enlist_where_lacking(&shared);
    }

    fn trace(&mut self, place: Place) -> Rc<Timeline> {
        if let Some(trace) = self.traces.get(&place) {
            return trace.clone();
        }
        if self.traces.is_empty() && self.lone_writes.is_empty() {
            self.enlist_accesses();
        }
        let mut trace = Timeline {
            on_entry: FxHashMap::default(),
            homes: self.places.homes(place),
            owed_in: self.owed_in(place),
            carriers: self.carriers(place),
        };
        let (opt, moves) = (self.places.functions[Side::Opt], self.moves.clone());
        let mut on_exit = FxHashMap::default();
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &block in opt.dominance().reverse_postorder() {
                let mut state = self.merge(&trace, &on_exit, block);
                if let Some(old) = trace.on_entry.get(&block) {
                    state.meet(old);
                    if state == *old {
                        continue;
                    }
                }
                changed = true;
                trace.on_entry.insert(block, state.clone());
                for &step in &moves[block] {
                    self.apply(&mut state, place, step);
                }
                on_exit.insert(block, state);
            }
        }
        self.traces.entry(place).or_insert(Rc::new(trace)).clone()
    }

    fn merge(
        &self,
        trace: &Timeline,
        on_exit: &FxHashMap<Block, Content>,
        block: Block,
    ) -> Content {
        let opt = self.places.functions[Side::Opt];
        let predecessors = opt.predecessors(block).iter();
        let edges = predecessors.filter_map(|from| Some((*from, on_exit.get(from)?)));
        let mut state = (edges.clone().next()).map_or_else(Content::default, |(_, s)| s.clone());
        edges.clone().for_each(|(_, other)| state.meet(other));
        for side in Side::BOTH {
            let merges_contents = |&phi: &Value| {
                edges.clone().all(|(from, state)| {
                    opt.incoming_from(phi, from).is_some_and(|value| {
                        self.is_among((Side::Opt, value), &state.holds[side])
                            || side == Side::Base
                                && opt.kind(value) == Kind::Undefined
                                && trace.carriers.contains(&phi)
                    })
                })
            };
            let phis = opt.phis(block).filter(merges_contents);
            state.holds[side].extend(phis.map(|phi| (Side::Opt, phi)));
        }
        if state.relation == Relation::Differ && !trace.may_owe(block) {
            state.relation = Relation::Agree;
        } else if state.relation == Relation::Differ && trace.homes.contains(&block) {
            state.relation = Relation::Lost;
        }
        state
    }

    fn apply(&mut self, state: &mut Content, place: Place, step: Move) {
        let Some(first) = step.symbols().next() else {
            return;
        };
        let kind = self.places.functions[first.0].kind(first.1);
        let is_own = self.places.of(first) == place;
        if is_own && kind == Kind::Load {
            for load in step.symbols().filter(|_| !step.is_on_detour) {
                state.holds[load.0].push(load);
                if state.relation == Relation::Agree {
                    state.holds[load.0.other()].push(load);
                }
            }
        } else if is_own && kind == Kind::Store && !step.is_on_detour {
            self.store(state, step);
        } else if !self.changes_memory(first) {
        } else if is_own {
            state.holds[first.0].clear();
            let catches_up = first.0 == Side::Base && self.places.alignment.twin(first).is_some();
            state.relate(catches_up && !step.is_on_detour);
        } else if state.holds != BySide::default() && self.places.access(first, place).writes {
            step.symbols()
                .for_each(|(side, _)| state.holds[side].clear());
        }
    }

    fn store(&self, state: &mut Content, step: Move) {
        let stored = |(side, store): Symbol| (side, self.places.functions[side].operands(store)[0]);
        let Some(store) = step.lone() else {
            state.holds = BySide([(); 2].map(|()| step.symbols().map(stored).collect()));
            return state.relate(true);
        };
        let (side, value) = stored(store);
        let twin = self.places.alignment.twin(store);
        // Base catches up with a hoisted store, whatever has become of the value that it stores.
        let hoisted = twin
            .filter(|_| side == Side::Base)
            .map(|twin| stored((Side::Opt, twin)));
        let other = &state.holds[side.other()];
        let agrees = self.is_among((side, value), other)
            || hoisted.is_some_and(|value| other.contains(&value))
            || state.relation == Relation::Agree && !self.changes_memory(store);
        if self.is_among((side, value), &state.holds[side]) && !agrees {
            return state.holds[side].push((side, value));
        }
        state.holds[side] = vec![(side, value)];
        state.relate(agrees);
        if agrees {
            state.holds[side.other()].push((side, value));
            state.holds[side] = state.holds[side.other()].clone();
        }
    }

    fn is_among(&self, symbol: Symbol, holds: &[Symbol]) -> bool {
        let axioms = &self.places.axioms;
        holds.iter().any(|&held| axioms.are_equal(symbol, held))
    }

    fn owed_in(&self, place: Place) -> Option<FxHashSet<Block>> {
        let (alignment, BySide([base, opt])) = (&self.places.alignment, self.places.functions);
        let mut owed_in = FxHashSet::default();
        for &(side, write) in self.lone_writes(place) {
            let twin = alignment.twin((side, write))?;
            if side == Side::Base {
                let mut work = vec![alignment.twin_block(side, base.block(write))?];
                let mut between = FxHashSet::default();
                while let Some(block) = work.pop() {
                    if block != opt.block(twin) && between.insert(block) {
                        work.extend(opt.predecessors(block));
                    }
                }
                owed_in.extend(between);
            }
        }
        Some(owed_in)
    }

    fn carriers(&self, place: Place) -> FxHashSet<Value> {
        let opt = self.places.functions[Side::Opt];
        let is_added = |value| self.places.alignment.twin((Side::Opt, value)).is_none();
        let mut work: Vec<Value> = (self.lone_writes(place).iter())
            .filter(|&&(side, write)| side == Side::Opt && opt.kind(write) == Kind::Store)
            .filter(|&&(_, store)| is_added(store))
            .map(|&(_, store)| opt.operands(store)[0])
            .collect();
        let mut carriers = FxHashSet::default();
        while let Some(value) = work.pop() {
            if opt.kind(value) == Kind::Phi && is_added(value) && carriers.insert(value) {
                work.extend(opt.operands(value));
            }
        }
        carriers
    }
}

impl Timeline {
    fn may_owe(&self, block: Block) -> bool {
        (self.owed_in.as_ref()).is_none_or(|blocks| blocks.contains(&block))
    }
}

impl Content {
    fn meet(&mut self, other: &Self) {
        self.relation = self.relation.max(other.relation);
        for side in Side::BOTH {
            self.holds[side].retain(|symbol| other.holds[side].contains(symbol));
            self.holds[side].sort_unstable();
            self.holds[side].dedup();
        }
    }

    fn relate(&mut self, agrees: bool) {
        self.relation = match self.relation {
            Relation::Lost => Relation::Lost,
            _ if agrees => Relation::Agree,
            _ => Relation::Differ,
        };
    }
}

impl Move {
    fn symbols(self) -> impl Iterator<Item = Symbol> {
        (Side::BOTH.into_iter()).filter_map(move |side| Some((side, self.runs[side]?)))
    }

    fn lone(self) -> Option<Symbol> {
        let mut symbols = self.symbols();
        symbols.next().filter(|_| symbols.next().is_none())
    }

    fn is_done(self, moment: Moment) -> bool {
        let is_past = |(side, value): Symbol| moment.next[side].is_some_and(|next| value < next);
        !self.is_on_detour && self.symbols().all(is_past)
    }
}

/// Each version has its own memory, so the order of their lone instructions is free to choose.
/// The stores that leave a loop come first, while it is still known what base had at its exit.
fn moves(places: &Places<'_>) -> SecondaryMap<Block, Vec<Move>> {
    let (alignment, functions) = (&places.alignment, places.functions);
    let mut moves = SecondaryMap::<Block, Vec<Move>>::new();
    for &block in functions[Side::Opt].dominance().reverse_postorder() {
        let mut push = |runs: [Option<Value>; 2], is_on_detour| {
            let runs = BySide(runs);
            let step = Move { runs, is_on_detour };
            let mut effects = step.symbols().map(|(side, v)| functions[side].effects(v));
            if effects.any(|effects| effects.reads || effects.writes) {
                moves[block].push(step);
            }
        };
        let mut in_opt = functions[Side::Opt].body(block);
        if let Some(twin) = alignment.twin_block(Side::Opt, block) {
            let mut in_base = functions[Side::Base].body(twin);
            for &BySide([base, opt]) in alignment.shared(block) {
                let own: Vec<Value> = in_opt.by_ref().take_while(|&value| value != opt).collect();
                let last_added_store = own.iter().rposition(|&value| {
                    functions[Side::Opt].kind(value) == Kind::Store
                        && alignment.twin((Side::Opt, value)).is_none()
                });
                let (early, late) = own.split_at(last_added_store.map_or(0, |index| index + 1));
                early
                    .iter()
                    .for_each(|&value| push([None, Some(value)], false));
                let gap = in_base.by_ref().take_while(|&value| value != base);
                gap.for_each(|value| push([Some(value), None], false));
                late.iter()
                    .for_each(|&value| push([None, Some(value)], false));
                push([Some(base), Some(opt)], false);
            }
        }
        in_opt.for_each(|value| push([None, Some(value)], false));
        for &bypassed in alignment.detour(block) {
            let body = functions[Side::Base].body(bypassed);
            body.for_each(|value| push([Some(value), None], true));
        }
    }
    moves
}
