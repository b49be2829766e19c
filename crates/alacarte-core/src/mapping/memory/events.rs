//! What each block does to one location.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::locations::{Location, Locations};
use crate::mapping::lockstep::Position;
use crate::mapping::{Access, BySide, Side};
use crate::ssa::{Block, Kind, Value};

#[derive(Clone, Copy)]
pub(super) struct Event {
    pub position: u32,
    pub runs: BySide<Option<Value>>,
    pub kind: EventKind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum EventKind {
    /// Loads exactly the location.
    Load,
    /// Overwrites exactly the location.
    Store(Role),
    /// A write of one version that may not happen, or that may not cover the location.
    Unclear(Role),
    /// May touch the location, in both versions or in the one that runs it.
    Other(Access),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// The versions may differ afterwards.
    Opens,
    /// The versions agree afterwards.
    Closes,
    /// An added store of opt, which closes if it stores what base has there.
    ClosesIfEqual,
    /// A store of base that was redundant when it was deleted. The store that made it so may have
    /// gone since, so it shows neither that the versions agree nor that they differ.
    Keeps,
}

impl Event {
    pub fn role(&self) -> Option<Role> {
        match self.kind {
            EventKind::Store(Role::Keeps) | EventKind::Load | EventKind::Other(_) => None,
            EventKind::Store(role) | EventKind::Unclear(role) => Some(role),
        }
    }
}

pub(super) fn events(table: &mut Locations<'_>, index: usize, block: Block) -> Vec<Event> {
    let lockstep = &table.pair.lockstep;
    let mut events = Vec::new();
    for (position, data) in lockstep.positions(lockstep.range(block)) {
        let runs = data.runs;
        events.extend(classify(table, index, runs).map(|kind| Event {
            position,
            runs,
            kind,
        }));
    }
    for &access in lockstep.detour_accesses(block) {
        let runs = BySide([Some(access), None]);
        let kind = classify(table, index, runs).map(|kind| match kind {
            EventKind::Load => EventKind::Other(Access {
                reads: true,
                writes: false,
            }),
            EventKind::Store(Role::Keeps) => EventKind::Other(Access {
                reads: false,
                writes: true,
            }),
            EventKind::Store(_) => EventKind::Unclear(Role::Opens),
            other => other,
        });
        let position = lockstep.range(block).end - 1;
        events.extend(kind.map(|kind| Event {
            position,
            runs,
            kind,
        }));
    }
    events
}

/// If each write of the location is a store of base that both versions overwrite later in the same
/// block: the events from each such store to its overwriting. Nothing else is then of interest,
/// which keeps a long block with many such locations from taking quadratic time.
pub(super) fn local_events(
    table: &mut Locations<'_>,
    index: usize,
) -> Option<FxHashMap<Block, Vec<Event>>> {
    let (pair, location) = (table.pair, &table.locations[index]);
    if !location.writes[Side::Opt].is_empty() || !location.phis.is_empty() {
        return None;
    }
    let mut events = FxHashMap::<Block, Vec<Event>>::default();
    for write in location.writes[Side::Base].clone() {
        let block = pair.functions[Side::Base].block(write);
        let block = pair.lockstep.twin_block(Side::Base, block)?;
        let start = pair.lockstep.position_of(Side::Base, write);
        let events = events.entry(block).or_default();
        let mut positions = pair
            .lockstep
            .positions(start..pair.lockstep.range(block).end);
        let is_covered = |last: &Event| last.position > start && last.role() == Some(Role::Closes);
        while !events.last().is_some_and(is_covered) {
            let (position, &Position { runs, .. }) = positions.next()?;
            events.extend(classify(table, index, runs).map(|kind| Event {
                position,
                runs,
                kind,
            }));
        }
    }
    Some(events)
}

fn classify(
    table: &mut Locations<'_>,
    index: usize,
    runs: BySide<Option<Value>>,
) -> Option<EventKind> {
    let pair = table.pair;
    let side = if runs[Side::Opt].is_some() {
        Side::Opt
    } else {
        Side::Base
    };
    let instruction = runs[side]?;
    let function = &pair.functions[side];
    let (kind, effects) = (function.kind(instruction), function.effects(instruction));
    if !effects.reads && !effects.writes {
        return None;
    }
    let is_anchor = runs[side.other()].is_some();
    let is_moved = pair.lockstep.twin(side, instruction).is_some();
    let is_redundant = side == Side::Base && table.redundant.contains(&instruction);
    // Writes only ever move up, so opt makes a moved write first.
    let role = match side {
        _ if is_anchor => Role::Closes,
        _ if is_redundant => Role::Keeps,
        Side::Base if is_moved => Role::Closes,
        Side::Opt if !is_moved && kind == Kind::Store => Role::ClosesIfEqual,
        _ => Role::Opens,
    };
    let Some(key) = table.locations[index].key else {
        let is_own = table.locations[index].writes[side].contains(&instruction);
        return is_own.then_some(EventKind::Unclear(role));
    };
    let own_key = matches!(kind, Kind::Load | Kind::Store).then(|| table.key(side, instruction));
    if own_key == Some(key) {
        return Some(if kind == Kind::Load {
            EventKind::Load
        } else {
            EventKind::Store(role)
        });
    }
    if is_redundant && !effects.reads {
        return None;
    }
    let mut same_loads = SmallVec::<[Value; 2]>::new();
    if (side, kind) == (Side::Base, Kind::Load) {
        let stand_ins = pair.equalities.stand_ins(side, instruction).iter();
        same_loads.extend(stand_ins.map(|stand_in| stand_in.value).filter(|&load| {
            pair.functions[Side::Opt].kind(load) == Kind::Load
                && Some(table.key(Side::Opt, load)) == own_key
        }));
    }
    let location = &table.locations[index];
    let (side, instruction) = table.in_opt_if_there(side, instruction);
    let mut access = probe(table, location, side, instruction);
    let mut narrow = |side: Side, by: &[Value]| {
        if access != Access::default() && !by.is_empty() {
            let other = union(by.iter().map(|&by| probe(table, location, side, by)));
            let touches = other != Access::default();
            access = Access {
                reads: access.reads && touches,
                writes: access.writes && touches,
            };
        }
    };
    match (side, kind) {
        (Side::Opt, _) => narrow(Side::Base, pair.lockstep.twin(side, instruction).as_slice()),
        // The stores that leave a loop carry the alias tags of all those that they replaced.
        (Side::Base, Kind::Store) => {
            if let Some(own) = own_key.and_then(|key| table.find(key)) {
                narrow(Side::Opt, &own.distinct_writes[Side::Opt]);
            }
        }
        // A load that opt replaced touches what the loads of its location that opt has touch.
        (Side::Base, Kind::Load) => {
            let own = own_key.and_then(|key| table.find(key));
            narrow(
                Side::Opt,
                own.map_or(&same_loads[..], |own| &own.probes[Side::Opt]),
            );
        }
        (Side::Base, _) => {}
    }
    access = Access {
        reads: access.reads && effects.reads,
        writes: access.writes && effects.writes,
    };
    (access != Access::default()).then_some(EventKind::Other(access))
}

fn probe(table: &Locations<'_>, location: &Location, side: Side, instruction: Value) -> Access {
    let probes = &location.probes[side];
    if probes.is_empty() {
        return Access {
            reads: true,
            writes: true,
        };
    }
    union(
        probes
            .iter()
            .map(|&probe| table.pair.oracle.access(side, instruction, probe)),
    )
}

fn union(accesses: impl Iterator<Item = Access>) -> Access {
    accesses.fold(Access::default(), |all, access| Access {
        reads: all.reads || access.reads,
        writes: all.writes || access.writes,
    })
}
