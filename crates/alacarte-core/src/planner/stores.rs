//! The part of `full` that concerns memory: pending stores, reloads, and fetching a location that
//! opt keeps in a register.

use smallvec::smallvec;

use super::dependencies::Input;
use super::{Planner, Strategy};
use crate::mapping::Side;
use crate::mapping::clobber::Clobbers;
use crate::mapping::memory::{Fact, Location};
use crate::ssa::{Kind, Value};
use crate::state::{Blocker, Item, Operand, Operation, Step};

/// How deep an address may be recomputed from what the source has.
const ADDRESS_DEPTH: u32 = 8;

impl<'a> Planner<'a> {
    fn facts(&self) -> impl Iterator<Item = (&'a Location, &'a Fact)> + use<'a> {
        let memory = &self.mapping.memory;
        self.depend_on(Input::Facts);
        self.fact_indices().iter().map(|&index| memory.fact(index))
    }

    pub(super) fn fact_indices(&self) -> &'a [u32] {
        let landing = self.landing.as_ref();
        landing.map_or(&[], |landing| self.mapping.memory.before(landing.position))
    }

    /// Whether nothing in the target may have written, since `access`, what it touches.
    fn is_intact(&mut self, access: Value) -> bool {
        let (pair, to, landing) = (self.pair, self.from.other(), self.plan.frame.landing.value);
        let clobbers = self.clobbers.get_or_insert_with(|| Clobbers::new(pair, to));
        let is_intact = clobbers.is_intact(access, landing);
        // What is overwritten on a way here is overwritten on a way to all that this point dominates.
        self.depend_on(match is_intact {
            true => Input::Writes,
            false => Input::Passed(landing),
        });
        is_intact
    }

    /// The stores that give the target the memory that it expects. They run after all other steps.
    pub(super) fn pending_stores(&mut self) -> Result<Vec<Step>, Blocker> {
        let to = self.from.other();
        let retraces_detour = self
            .landing
            .as_ref()
            .is_some_and(|landing| landing.retraces_detour);
        let mut stores = Vec::new();
        for (location, fact) in self.facts().filter(|(_, fact)| fact.differs) {
            // A later transition may redo a load of base, which then must find its value again.
            let was_loaded = |&(side, value): &(Side, Value)| {
                to == Side::Base && side == to && self.target.kind(value) == Kind::Load
            };
            let may_skip = fact.dead[to] && !retraces_detour;
            if may_skip && !fact.stored.iter().any(was_loaded) {
                continue;
            }
            let store = match to {
                _ if self.strategy < Strategy::Full || !location.is_plain || retraces_detour => {
                    None
                }
                Side::Base => self.store_held_value(location, fact),
                Side::Opt => self.redo_hoisted_store(location),
            };
            match store {
                Some(store) => stores.push(store),
                // The weaker strategies never reload.
                None if may_skip && self.strategy < Strategy::Full => {}
                None => return Err(self.blame(location)),
            }
        }
        Ok(stores)
    }

    fn blame(&self, location: &Location) -> Blocker {
        let writes = Side::BOTH
            .into_iter()
            .find_map(|s| Some((s, *location.writes[s].first()?)));
        let (side, write) = writes.expect("only a write makes a location differ");
        let item = self.pair.item(side, write);
        if location.is_plain {
            Blocker::Store(item)
        } else {
            Blocker::Effect(item)
        }
    }

    fn store_held_value(&mut self, location: &Location, fact: &Fact) -> Option<Step> {
        let like = self.model(location)?;
        let address = self.obtain_any(&location.addresses, ADDRESS_DEPTH)?;
        let value = self.obtain_any(&fact.stored, 0)?;
        let operation = Operation::Run(like);
        Some(Step {
            operation,
            operands: smallvec![value, address],
        })
    }

    /// The store whose alignment and alias tags a plan gives to its own access of `location`. One of
    /// opt's is best: those of base may make claims that hold only on their own paths.
    fn model(&self, location: &Location) -> Option<Item> {
        [Side::Opt, Side::Base]
            .into_iter()
            .find_map(|side| Some(self.pair.item(side, *location.writes[side].first()?)))
    }

    /// Gets one of several equal values of either version, going down. Values of opt may be
    /// recomputed, `depth` instructions deep, before opt itself computes them.
    fn obtain_any(&mut self, equal: &[(Side, Value)], depth: u32) -> Option<Operand> {
        let equalities = &self.pair.equalities;
        let in_opt = equal.iter().flat_map(|&(side, value)| {
            let stand_ins = match side {
                Side::Base => equalities.stand_ins(side, value),
                Side::Opt => &[],
            };
            let own = (side == Side::Opt).then_some(value);
            own.into_iter()
                .chain(stand_ins.iter().map(|stand_in| stand_in.value))
        });
        for may_keep in [false, true] {
            if let Some(value) = in_opt
                .clone()
                .find(|&v| self.is_computable(v, may_keep, depth))
            {
                return Some(self.compute_in_source(value));
            }
        }
        let is_on_edge = self
            .landing
            .as_ref()
            .is_some_and(|landing| !landing.path.is_empty());
        let (target, landing) = (self.target, self.plan.frame.landing.value);
        equal
            .iter()
            .filter(|&&(side, value)| side == Side::Base && target.is_available(value, landing))
            .filter(|&&(_, value)| !is_on_edge || !target.is_instruction(value))
            .find_map(|&(_, value)| self.reconstruct(value).ok())
    }

    /// Repeating a store that opt has made, with no write to its location since, is always right.
    fn redo_hoisted_store(&mut self, location: &Location) -> Option<Step> {
        let landing = self.plan.frame.landing.value;
        let store = location.writes[Side::Opt]
            .iter()
            .copied()
            .find(|&store| self.target.is_available(store, landing) && self.is_intact(store))?;
        let operands = self
            .target
            .operands(store)
            .iter()
            .map(|&value| self.reconstruct(value).ok());
        let operands = operands.collect::<Option<_>>()?;
        Some(Step {
            operation: Operation::Run(self.pair.item(Side::Opt, store)),
            operands,
        })
    }

    /// Whether the target's `load` would give now what it gave when the target ran it.
    pub(super) fn may_reload(&mut self, load: Value) -> bool {
        let (pair, to) = (self.pair, self.from.other());
        let is_apart = |location: &Location| {
            let twin = pair.lockstep.twin(to, load).map(|twin| (to.other(), twin));
            [(to, load)].into_iter().chain(twin).any(|(side, load)| {
                let mut writes = location.distinct_writes[side].iter().peekable();
                writes.peek().is_some() && writes.all(|&w| !pair.oracle.may_change(side, w, load))
            })
        };
        let mut differing = self.facts().filter(|(_, fact)| fact.differs);
        differing.all(|(location, fact)| {
            let known = self.apart.entry((fact.location, load));
            *known.or_insert_with(|| is_apart(location))
        }) && self.is_intact(load)
    }

    /// The address in base of the location whose content the opt value `phi` holds, and an access
    /// to model a load on.
    pub(super) fn fetchable(&self, phi: Value, may_keep: bool) -> Option<(Value, Item)> {
        if self.from != Side::Base || self.strategy < Strategy::Full {
            return None;
        }
        // Once base has loaded the value, it may put the memory to another use.
        let is_loaded =
            |value: Value| self.source.kind(value) == Kind::Load && self.is_at_hand(value, true);
        if self.mapping.stand_ins(Side::Opt, phi).any(is_loaded) {
            return None;
        }
        self.facts()
            .filter(|(location, fact)| location.is_plain && fact.stored.contains(&(Side::Opt, phi)))
            .filter(|(_, fact)| !fact.differs || fact.dead[Side::Opt])
            .find_map(|(location, _)| {
                let &(_, address) = location.addresses.iter().find(|&&(side, address)| {
                    side == Side::Base && self.is_computable(address, may_keep, ADDRESS_DEPTH)
                })?;
                let like = [Side::Opt, Side::Base]
                    .into_iter()
                    .find_map(|side| Some(self.pair.item(side, *location.probes[side].first()?)));
                Some((address, like?))
            })
    }

    /// Whether a value of the source is at hand, or follows from such values by instructions that
    /// are harmless on any path.
    fn is_computable(&self, value: Value, may_keep: bool, depth: u32) -> bool {
        let source = self.source;
        let root = self.pair.equalities.root(self.from, value);
        self.is_at_hand(value, may_keep)
            || root != value && self.is_computable(root, may_keep, depth)
            || depth > 0
                && source.kind(value) == Kind::Pure
                && !source.effects(value).may_trap
                && source
                    .operands(value)
                    .iter()
                    .all(|&v| self.is_computable(v, may_keep, depth - 1))
    }

    /// Emits what [`Planner::is_computable`] found.
    pub(super) fn compute_in_source(&mut self, value: Value) -> Operand {
        let root = self.pair.equalities.root(self.from, value);
        let must_keep =
            || self.is_at_hand(value, true) && !self.is_computable(value, false, ADDRESS_DEPTH);
        if self.is_at_hand(value, false) || must_keep() {
            self.take(value)
        } else if root != value {
            self.compute_in_source(root)
        } else {
            let operands = self.source.operands(value).iter();
            let operands = operands
                .map(|&operand| self.compute_in_source(operand))
                .collect();
            self.push(Step {
                operation: Operation::Run(self.pair.item(self.from, value)),
                operands,
            })
        }
    }
}
