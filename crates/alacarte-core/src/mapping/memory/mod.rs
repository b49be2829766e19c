//! Where the memories of the two versions differ, and what base has there.
//!
//! A store that only one version makes opens a *region* in which its location may differ. A store
//! that makes the other version catch up closes it. Within a region the target's memory needs no
//! repair where the location is dead; elsewhere a plan must make the pending store.
//!
//! Nothing here trusts a pass to have kept a region free of other accesses: that is established
//! again through alias analysis, so a pattern that is not understood ends in "infeasible".

mod events;
mod fact;
mod flow;
mod locations;

use smallvec::SmallVec;

pub(crate) use fact::Fact;
pub(crate) use locations::Location;

use crate::history::Correspondence;
use crate::mapping::Pair;

#[derive(Default)]
pub(crate) struct Memory {
    locations: Vec<Location>,
    facts: Vec<Fact>,
    /// By position: the indices of the facts that hold before it. Empty if there are no facts.
    holding: Vec<SmallVec<[u32; 4]>>,
}

impl Memory {
    pub fn new(pair: &Pair, correspondence: &Correspondence) -> Self {
        let mut table = locations::Locations::new(pair, correspondence);
        let facts: Vec<Fact> = (0..table.locations.len())
            .flat_map(|index| flow::analyze(&mut table, index))
            .collect();
        let mut holding = Vec::new();
        for (fact, index) in facts.iter().zip(0..) {
            holding.resize(pair.lockstep.position_count(), SmallVec::new());
            for position in fact.positions.clone() {
                holding[position as usize].push(index);
            }
        }
        Self {
            locations: table.locations,
            facts,
            holding,
        }
    }

    /// The indices of the facts that hold before a position.
    pub fn before(&self, position: u32) -> &[u32] {
        self.holding
            .get(position as usize)
            .map_or(&[], |facts| facts)
    }

    pub fn fact(&self, index: u32) -> (&Location, &Fact) {
        let fact = &self.facts[index as usize];
        (&self.locations[fact.location], fact)
    }
}
