//! Optimized code that a running frame of base enters: a continuation of a marked copy.

use std::cell::RefCell;

use alacarte_core::{FrameState, Value};
use alacarte_emit::exit::past_slots;
use alacarte_emit::{
    Arrival, Continuation, Layout, MissingValues, Slots, Views, can_give_way, owns_memory,
};
use alacarte_ir as ir;
use alacarte_observe::View;

use super::function::Function;
use super::inlining::direct_calls;
use super::marking::{Marked, Marking, Start, spill};
use crate::model::{Base, Error, Registry};

pub struct Entry {
    /// Its index in the unit.
    pub function: usize,
    /// From the point to itself.
    pub state: FrameState,
    /// How the exit of base hands the values over.
    pub layout: Layout,
    pub name: String,
}

impl Entry {
    /// Must come before the function itself is marked. `base` is the index of the function's own.
    pub(crate) fn emit(
        &self,
        registry: &mut Registry,
        marking: Marking,
        function: &Function,
        base: usize,
    ) -> Result<ir::Value, Error> {
        let (point, own) = (self.state.point.value, &registry.bases[base]);
        registry.bases.push(Base {
            name: own.name.clone(),
            view: own.view.clone(),
            spills: Vec::new(),
            ..*own
        });
        let (base, copy) = (
            registry.bases.len() - 1,
            function.view.function.clone_function(),
        );
        let shares_slots = self.layout.slots == Slots::Shared;
        let start = Start::Exit {
            point,
            shares_slots,
        };
        let marked = marking.mark(
            registry,
            (function, base),
            function.view.of_clone(copy),
            start,
        );
        let (target, place) = (View::read(copy), past_slots(&marked.view, point));
        let first = marked
            .starts
            .get(&place)
            .copied()
            .unwrap_or(marked.view.value(place));
        let shared = RefCell::new(&mut *registry);
        let continuation = Continuation {
            state: &self.state,
            views: Views(&[&marked.view]),
            layout: &self.layout,
            copy: &marked.view,
            target: &target,
            landing: target.find(first).expect("marking only adds instructions"),
            on_arrival: &|arrival| arrive(&mut shared.borrow_mut(), &marked, base, arrival),
        };
        let entry = continuation
            .emit(&self.name)
            .map_err(|MissingValues(values)| Error::Missing {
                entry: self.name.clone(),
                values: values
                    .iter()
                    .map(|value| format!("`{}`", value.print().trim()))
                    .collect(),
            });
        copy.erase_global();
        let entry = entry?;
        direct_calls(entry, &function.inlinings);
        registry.bases[base].borrows = can_give_way(entry) && !owns_memory(entry);
        Ok(entry)
    }
}

/// Does what the function would have done on its way to the landing point.
fn arrive(registry: &mut Registry, marked: &Marked, base: usize, arrival: &Arrival<'_>) {
    let (builder, here) = (arrival.builder, arrival.value);
    let own_slot = |slot: Option<ir::Value>| {
        slot.map(|slot| {
            here(slot).unwrap_or_else(|| builder.insert_in_entry(slot.clone_instruction()))
        })
    };
    let (list, array) = (own_slot(marked.list), own_slot(marked.array));
    if let Some((list, given)) = list.zip(arrival.va_list) {
        builder.copy_bytes(list, given, list.allocation_size());
    }
    let live =
        |&(value, offset): &(Value, u64)| Some((here(marked.view.value(value))?, array?, offset));
    for (value, array, offset) in registry.bases[base].spills.iter().filter_map(live) {
        spill(builder, value, array, offset);
    }
    if let Some(site) = marked.arrival {
        let extra = |value| match Some(value) {
            slot if slot == marked.list => list,
            slot if slot == marked.array => array,
            _ => None,
        };
        let given = |value| {
            extra(value)
                .or_else(|| here(value))
                .expect("a state has only live values")
        };
        let bundle = marked.bundle(registry, builder, site, given);
        registry.call(builder, registry.marker, &bundle);
    }
}
