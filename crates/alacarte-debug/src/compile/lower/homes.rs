//! Adds the instructions that keep values: stores to stack homes, and uses that hold registers.

use std::collections::BTreeMap;

use alacarte_core::Value;
use alacarte_ir::{self as ir, Builder, Opcode};
use rustc_hash::{FxHashMap, FxHashSet};

use super::keep::Keep;
use super::plan::{Fate, Plan};
use crate::analysis::timeline::{Given, Instance, Timeline};
use crate::analysis::view::View;

/// For each variable that has one, a slot and an offset. The home of a piece is in its shadow.
pub struct Homes(BTreeMap<Instance, (ir::Value, u64)>);

impl Homes {
    pub fn fill(view: &View, timeline: &Timeline, plan: &Plan) -> Self {
        let pieces = plan.shadows.iter().flat_map(|shadow| {
            (shadow.pieces.iter()).map(|&(piece, offset)| (piece, (shadow.slot, offset)))
        });
        let mut homes = Self(pieces.collect());
        let builder = Builder::new(view.start(view.graph.entry()).block().function().module());
        let mut extensions = Vec::new();
        for instance in timeline.instances.keys() {
            let mut stores = Vec::new();
            match plan.fates.get(&instance) {
                Some(Fate::Followed(history, keeping)) => {
                    for (definition, keep) in keeping.0.iter() {
                        match (keep, history.value(definition)) {
                            (Keep::Register(stops), Some(value)) => {
                                extensions.extend(stops.iter().map(|&stop| (stop, value)))
                            }
                            (Keep::Stored(sites), Some(value)) => {
                                stores.extend(sites.iter().map(|&site| (site, value)))
                            }
                            _ => {}
                        }
                    }
                }
                Some(Fate::Resident) => {
                    stores.extend(plan.assignments[instance].iter().filter_map(
                        |&each| match each {
                            (site, Given::Value(value)) => Some((site, value)),
                            _ => None,
                        },
                    ))
                }
                Some(Fate::Fixed(..)) | None => {}
            }
            let bits = timeline.instances[instance].bits();
            for (site, value) in stores {
                builder.before(view.handle(site)).forget_location();
                let (slot, offset) = *homes
                    .0
                    .entry(instance)
                    .or_insert_with(|| (builder.stack_slot(builder.types.pointer()), 0));
                let store = builder.store(fit(&builder, value, bits), builder.offset(slot, offset));
                store.set_alignment(slot.alignment().min(1 << offset.trailing_zeros().min(31)));
                store.set_volatile();
            }
        }
        extend(view, extensions);
        homes
    }

    pub fn of(&self, instance: Instance) -> Option<(ir::Value, u64)> {
        self.0.get(&instance).copied()
    }

    /// Keeps the frame small: variables whose scopes are disjoint use the same slots.
    pub fn share(self, timeline: &Timeline) {
        let mut seen = FxHashSet::default();
        let firsts = self
            .0
            .into_iter()
            .map(|(instance, (slot, _))| (instance, slot));
        let owners: Vec<_> = firsts.filter(|&(_, slot)| seen.insert(slot)).collect();
        let numbers = timeline.number_by_nesting(owners.iter().map(|&(instance, _)| instance));
        let mut slots = FxHashMap::default();
        for ((_, home), number) in owners.into_iter().zip(numbers) {
            let slot = *slots
                .entry((number, home.allocation_size(), home.alignment()))
                .or_insert(home);
            if slot != home {
                slot.move_before(
                    slot.block()
                        .instructions()
                        .find(|&first| first != slot)
                        .unwrap_or(home),
                );
                home.replace_all_uses(slot);
                home.erase_instruction();
            }
        }
    }
}

/// The optimizer may have widened or narrowed the integer that stands for a variable.
fn fit(builder: &Builder, value: ir::Value, bits: Option<u64>) -> ir::Value {
    match (value.ty().bits(), bits.map(|bits| bits as u32)) {
        (Some(has), Some(wanted)) if has > wanted => {
            builder.cast(Opcode::LLVMTrunc, value, builder.types.int(wanted))
        }
        (Some(1), Some(8)) => builder.cast(Opcode::LLVMZExt, value, builder.types.int(8)),
        _ => value,
    }
}

/// Each value stays alive until after its stop.
fn extend(view: &View, mut extensions: Vec<(Value, ir::Value)>) {
    let mut extended = FxHashSet::default();
    extensions.sort_by_key(|&(stop, _)| std::cmp::Reverse(stop));
    for (stop, value) in extensions {
        if extended.insert((view.graph.block(stop), value))
            && let Some(next) = view.handle(stop).next_instruction()
        {
            next.insert_fake_use(value);
        }
    }
}
