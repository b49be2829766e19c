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

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

pub(crate) use locations::Location;

use crate::function::{Block, Value};
use crate::history::Correspondence;
use crate::lockstep::Position;
use crate::mapping::{BySide, Pair, Side};

#[derive(Default)]
pub(crate) struct Memory {
    locations: Vec<Location>,
    /// By block of opt.
    facts: FxHashMap<Block, Vec<Fact>>,
}

/// The state of one location over a run of positions.
pub(crate) struct Fact {
    location: usize,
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
        let mut facts = FxHashMap::<Block, Vec<Fact>>::default();
        for index in 0..catalogue.locations.len() {
            for (block, fact) in flow::analyze(&mut catalogue, index) {
                facts.entry(block).or_default().push(fact);
            }
        }
        Self {
            locations: catalogue.locations,
            facts,
        }
    }

    pub fn at(&self, position: Position) -> impl Iterator<Item = (&Location, &Fact)> {
        let facts = if self.facts.is_empty() {
            None
        } else {
            self.facts.get(&position.block)
        };
        facts
            .into_iter()
            .flatten()
            .filter(move |fact| fact.beats.contains(&position.beat))
            .map(|fact| (&self.locations[fact.location], fact))
    }
}
