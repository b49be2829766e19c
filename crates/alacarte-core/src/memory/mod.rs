//! Where the memories of the two versions differ, and what base has there.
//!
//! A store that only one version makes opens a *region* in which its location may differ. A store
//! that makes the other version catch up closes it. Within a region the target's memory needs no
//! repair where the location is dead; elsewhere a plan must make the pending store.
//!
//! Nothing here trusts a pass to have kept a region free of other accesses: that is established
//! again through alias analysis, so a pattern that is not understood ends in "infeasible".

mod events;
mod flow;
mod locations;

use std::ops::Range;

use smallvec::SmallVec;

pub(crate) use locations::Location;

use crate::function::Value;
use crate::history::Correspondence;
use crate::mapping::{BySide, Pair, Side};

#[derive(Default)]
pub(crate) struct Memory {
    locations: Vec<Location>,
    facts: Vec<Fact>,
    /// By beat: the indices of the facts that hold before it. Empty if there are no facts.
    holding: Vec<SmallVec<[u32; 4]>>,
}

/// The state of one location over a run of positions.
pub(crate) struct Fact {
    pub location: usize,
    beats: Range<u32>,
    pub differs: bool,
    /// Whether each version overwrites the location before anything can read it.
    pub dead: BySide<bool>,
    pub holders: Holders,
}

/// Values that equal what base has in a location.
pub(crate) type Holders = SmallVec<[(Side, Value); 4]>;

impl Memory {
    pub fn new(pair: &Pair, correspondence: &Correspondence) -> Self {
        let mut catalogue = locations::Catalogue::new(pair, correspondence);
        let facts: Vec<Fact> = (0..catalogue.locations.len())
            .flat_map(|index| flow::analyze(&mut catalogue, index))
            .collect();
        let mut holding = Vec::new();
        for (fact, index) in facts.iter().zip(0..) {
            holding.resize(pair.lockstep.beat_count(), SmallVec::new());
            for beat in fact.beats.clone() {
                holding[beat as usize].push(index);
            }
        }
        Self {
            locations: catalogue.locations,
            facts,
            holding,
        }
    }

    /// The indices of the facts that hold before a beat.
    pub fn before(&self, beat: u32) -> &[u32] {
        self.holding.get(beat as usize).map_or(&[], |facts| facts)
    }

    pub fn fact(&self, index: u32) -> (&Location, &Fact) {
        let fact = &self.facts[index as usize];
        (&self.locations[fact.location], fact)
    }
}
