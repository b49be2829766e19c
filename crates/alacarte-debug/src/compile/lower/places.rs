//! Says where a variable is at an observation.
//!
//! A shadow is *stale* where one of its pieces is not in it, or where it points to a stale one. Nothing
//! that points to it is shown there. A variable that is located in it is then shown in fragments, but
//! only if all are known: lldb would show zeros for the others.

use alacarte_core::Value;
use alacarte_ir::{self as ir, Record};
use rustc_hash::{FxHashMap, FxHashSet};

use super::expression::Expression;
use super::homes::Homes;
use super::keep::{Keep, expression};
use super::plan::{Fate, Plan, Shadow};
use crate::analysis::address::split;
use crate::analysis::history::{Definition, History};
use crate::analysis::marker::is_piece;
use crate::analysis::timeline::{Event, Instance, Timeline};
use crate::analysis::view::View;

pub struct Places<'a> {
    view: &'a View,
    timeline: &'a Timeline,
    plan: &'a Plan,
    homes: &'a Homes,
    shadows: FxHashMap<ir::Value, &'a Shadow>,
    /// The definition of each piece at each observation.
    pieces: FxHashMap<(Instance, Value), Definition>,
    /// For each variable that may point into a stale shadow, where.
    stale: FxHashMap<Instance, Staleness>,
}

#[derive(Default)]
struct Staleness {
    is_everywhere: bool,
    points: FxHashSet<Value>,
}

impl<'a> Places<'a> {
    pub fn new(view: &'a View, timeline: &'a Timeline, plan: &'a Plan, homes: &'a Homes) -> Self {
        let shadows = plan
            .shadows
            .iter()
            .map(|shadow| (shadow.slot, shadow))
            .collect();
        let (pieces, stale) = Default::default();
        let mut places = Self {
            view,
            timeline,
            plan,
            homes,
            shadows,
            pieces,
            stale,
        };
        let own: FxHashMap<_, _> = plan
            .shadows
            .iter()
            .map(|shadow| (shadow.slot, places.observe(shadow)))
            .collect();
        for instance in timeline.instances.keys() {
            let (mut work, mut seen): (Vec<_>, FxHashSet<_>) =
                (plan.targets(instance).collect(), FxHashSet::default());
            let mut stale = Staleness::default();
            while let Some(slot) = work.pop() {
                match (own.get(&slot), places.shadows.get(&slot)) {
                    _ if !seen.insert(slot) => {}
                    (Some(own), Some(shadow)) => {
                        stale.is_everywhere |= own.is_everywhere;
                        stale.points.extend(&own.points);
                        work.extend(
                            shadow
                                .pieces
                                .iter()
                                .flat_map(|&(piece, _)| plan.targets(piece)),
                        );
                    }
                    _ => stale.is_everywhere = true,
                }
            }
            if stale.is_everywhere || !stale.points.is_empty() {
                places.stale.insert(instance, stale);
            }
        }
        places
    }

    fn observe(&mut self, shadow: &Shadow) -> Staleness {
        let mut stale = Staleness::default();
        for &(piece, _) in &shadow.pieces {
            match self.plan.fates.get(&piece) {
                Some(Fate::Followed(history, keeping)) => {
                    let events = history.blocks.iter().flat_map(|stretch| stretch.events());
                    for (event, definition) in events.filter(|(event, _)| event.is_observation()) {
                        self.pieces.insert((piece, event.at), definition);
                        if !keeping.is_home(self.view, definition, event.at) {
                            stale.points.insert(event.at);
                        }
                    }
                }
                fate => stale.is_everywhere |= fate.is_none(),
            }
        }
        stale
    }

    /// Declares the variables that stay in one place, and returns the others.
    pub fn declare_or_list(&self) -> Vec<(Instance, &'a History)> {
        let mut moving = Vec::new();
        for (instance, data) in self
            .timeline
            .instances
            .iter()
            .filter(|(_, data)| !is_piece(data.variable))
        {
            let is_sure = !self.may_be_stale(instance);
            let fixed = (data.is_located && is_sure)
                .then(|| self.plan.fixed_address(instance))
                .flatten();
            let (slot, offset) = match (
                self.plan.fates.get(&instance),
                fixed,
                self.homes.of(instance),
            ) {
                (Some(&Fate::Fixed(slot, offset)), ..) | (_, Some((slot, offset)), _) => {
                    (slot, offset)
                }
                (Some(Fate::Resident), _, Some(home)) if is_sure && !data.is_located => home,
                (Some(Fate::Followed(history, _)), ..) => {
                    moving.push((instance, history));
                    continue;
                }
                _ => continue,
            };
            let first = self.view.handle(self.plan.assignments[instance][0].0);
            Record::declare(first, data.variable, data.location, slot, offset);
        }
        moving
    }

    pub fn may_be_stale(&self, instance: Instance) -> bool {
        self.stale.contains_key(&instance)
    }

    /// One expression, or one for each fragment, or none.
    pub fn of(&self, instance: Instance, definition: Definition, event: Event) -> Vec<Expression> {
        let is_located = self.timeline.instances[instance].is_located;
        if is_located && self.is_stale(instance, event) {
            return self
                .fragments(instance, definition, event)
                .unwrap_or_default();
        }
        let value = self.value(instance, definition, event);
        let place = value.map(|value| if is_located { value.pointee() } else { value });
        place.filter(Expression::is_known).into_iter().collect()
    }

    fn is_stale(&self, instance: Instance, event: Event) -> bool {
        (self.stale.get(&instance))
            .is_some_and(|stale| stale.is_everywhere || stale.points.contains(&event.at))
    }

    fn value(
        &self,
        instance: Instance,
        definition: Definition,
        event: Event,
    ) -> Option<Expression> {
        let Some(Fate::Followed(history, keeping)) = self.plan.fates.get(&instance) else {
            return None;
        };
        if self.is_stale(instance, event) {
            return None;
        }
        if keeping.is_home(self.view, definition, event.at) {
            return self
                .homes
                .of(instance)
                .map(|(slot, offset)| Expression::in_memory(slot, offset));
        }
        let value = history.value(definition)?;
        let is_held =
            matches!(&keeping.0[definition], Keep::Register(stops) if stops.contains(&event.at));
        expression(self.view, self.timeline, value, event)
            .or(is_held.then(|| Expression::direct(value)))
    }

    fn fragments(
        &self,
        instance: Instance,
        definition: Definition,
        event: Event,
    ) -> Option<Vec<Expression>> {
        let Fate::Followed(history, _) = self.plan.fates.get(&instance)? else {
            return None;
        };
        let (slot, offset) = split(history.value(definition)?);
        let (start, size) = (
            offset.checked_mul(8)?,
            self.timeline.instances[instance].variable.bits()?,
        );
        let (mut fragments, mut end) = (Vec::new(), 0);
        for &(piece, offset) in &self.shadows.get(&slot)?.pieces {
            let (from, bits) = (8 * offset, self.timeline.instances[piece].variable.bits()?);
            if from + bits <= start || start + size <= from {
                continue;
            }
            let is_followed = matches!(self.plan.fates.get(&piece), Some(Fate::Followed(..)));
            if from < start || start + size < from + bits || bits > 64 || !is_followed {
                return None;
            }
            if let Some(&definition) = self.pieces.get(&(piece, event.at)) {
                let value = self.value(piece, definition, event)?;
                end = from - start + bits;
                fragments.push(if bits == size {
                    value
                } else {
                    value.fragment(from - start, bits)
                });
            }
        }
        // gdb takes what lies past the last fragment for a pointer, and may crash on it.
        if end != 0 && end < size {
            let bits = (size - end).min(8);
            fragments.push(
                Expression::direct(slot.ty().types().int(8).zero()).fragment(size - bits, bits),
            );
        }
        Some(fragments)
    }
}
