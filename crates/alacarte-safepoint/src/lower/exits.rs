//! Gives each marker of a function its exit.
//!
//! An exit fills one buffer: an [`Area`] for each frame, outermost first, and then the objects that
//! it rebuilds. Its own frame stays, so the slots that are in memory keep their addresses.

use std::collections::BTreeMap;

use alacarte_core::{Chain, Source};
use alacarte_emit::exit::retract_promises;
use alacarte_emit::{Area, Cargo, take_request, write_selector};
use alacarte_ir::{self as ir, Builder};
use alacarte_observe::Selectors;
use rustc_hash::FxHashMap;

use super::polls::{Poll, sink, test};
use super::sharing::share;
use crate::model::{Cause, Registry, hoist_slots};

#[derive(Default)]
pub struct Lowering {
    /// There must be one if the unit polls.
    pub poll: Option<Poll>,
    /// `void (ptr data, i32 safepoint)`, which each exit calls.
    pub listener: Option<Callback>,
    /// `ptr (ptr data, i32 index)`, which gives a resumption. Without it they go into the module.
    pub lookup: Option<Callback>,
}

#[derive(Clone, Copy)]
pub struct Callback {
    pub function: ir::Value,
    pub data: ir::Value,
}

pub struct Safepoint {
    /// The call that stands for it until it is lowered.
    pub marker: ir::Value,
    pub cause: Cause,
    pub chain: Chain,
    pub operands: Vec<ir::Value>,
}

/// The way into one base.
pub(super) struct Target {
    /// Only declared so far, unless the host has the resumption.
    pub function: ir::Value,
    /// What the host's lookup calls it.
    pub index: Option<u32>,
    pub area: Area,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Datum {
    Plain(ir::Value),
    Selector(ir::Value),
    /// An address in the buffer itself.
    Within(i64),
}

pub(super) struct Exits<'a> {
    pub registry: &'a Registry,
    pub lowering: &'a Lowering,
    pub targets: &'a BTreeMap<usize, Target>,
    pub entrances: &'a FxHashMap<u32, u32>,
}

impl Exits<'_> {
    /// `safepoints` are all those of one function, and are numbered from `first`.
    pub fn emit(&self, safepoints: &[Safepoint], first: u32) {
        let function = safepoints[0].marker.block().function();
        let (builder, selectors) = (Builder::new(self.registry.module), Selectors::of(function));
        retract_promises(function);
        let numbered = || safepoints.iter().zip(first..);
        let (stores, sizes): (Vec<_>, Vec<_>) = numbered()
            .map(|(each, number)| self.stores(each, number))
            .unzip();
        let objects = safepoints.iter().flat_map(|each| &each.chain.objects);
        let size = sizes.into_iter().max().unwrap_or(0);
        let buffer = builder
            .before(hoist_slots(function))
            .stack_slot(builder.types.bytes(size));
        buffer.set_alignment(objects.map(|object| object.alignment).fold(8, u32::max));
        buffer.set_name("osr.state");
        let (nodes, starts) = share(stores);
        let blocks: Vec<_> = nodes
            .iter()
            .map(|_| function.append_block("osr.exit"))
            .collect();
        for (node, &block) in nodes.iter().zip(&blocks).rev() {
            builder.at_end(block).forget_location();
            for &(offset, datum) in &node.stores {
                let put = |value: ir::Value, more: u64| {
                    let store = builder.store(value, builder.offset(buffer, offset + more));
                    store.set_alignment(1 << ((offset + more) | 8).trailing_zeros());
                };
                match datum {
                    Datum::Plain(value) => put(value, 0),
                    Datum::Selector(value) => write_selector(&builder, &selectors, value, put),
                    Datum::Within(bytes) => {
                        put(builder.advance(buffer, builder.types.i64(bytes as u64)), 0)
                    }
                }
            }
            match node.parent {
                Some(parent) => _ = builder.jump(blocks[parent]),
                None => self.leave(&builder, &safepoints[0], buffer),
            }
        }
        let mut ways_in = vec![0; nodes.len()];
        let parents = nodes.iter().filter_map(|node| node.parent);
        (starts.iter().copied().chain(parents)).for_each(|node| ways_in[node] += 1);
        for ((safepoint, number), start) in numbered().zip(starts) {
            if ways_in[start] == 1 {
                sink(safepoint.marker, blocks[start]);
            }
            let poll = (self.lowering.poll).filter(|_| self.registry.is_marker(safepoint.marker));
            let fires = poll.map(|poll| poll.emit(builder.before(safepoint.marker), number));
            test(
                &builder,
                safepoint.marker,
                fires,
                blocks[start],
                !self.registry.has_trust,
            );
        }
        function.remove_unreachable_blocks();
    }

    fn target(&self, site: u32) -> &Target {
        &self.targets[&self.registry.sites[site as usize].base]
    }

    /// What the exit writes where, and the bytes that it needs.
    fn stores(&self, safepoint: &Safepoint, number: u32) -> (Vec<(u64, Datum)>, u64) {
        let (chain, types) = (&safepoint.chain, self.registry.module.types());
        let mut size: u64 = chain
            .links
            .iter()
            .map(|link| self.target(link.site).area.size)
            .sum();
        let mut place = |object: &alacarte_core::Object| {
            let start = size.next_multiple_of(object.alignment.into());
            size = start + object.size.max(1);
            start
        };
        let objects: Vec<u64> = chain.objects.iter().map(&mut place).collect();
        let null = Datum::Plain(types.pointer().zero());
        let datum = |source: Source, is_selector: bool| match source {
            Source::Operand(index) => {
                let value = safepoint.operands[index as usize];
                let datum = if is_selector {
                    Datum::Selector
                } else {
                    Datum::Plain
                };
                (value != value.ty().poison() && value != value.ty().undef()).then(|| datum(value))
            }
            Source::Within(object, offset) => {
                Some(Datum::Within(objects[object as usize] as i64 + offset))
            }
            Source::Nowhere => Some(null),
        };
        let (mut stores, mut start) = (Vec::new(), 0);
        stores.extend(
            self.lowering
                .listener
                .map(|_| (Area::SAFEPOINT, Datum::Plain(types.i32(number)))),
        );
        for (index, link) in chain.links.iter().enumerate() {
            let (site, area) = (
                &self.registry.sites[link.site as usize],
                &self.target(link.site).area,
            );
            let (view, entrance) = (
                &self.registry.bases[site.base].view,
                self.entrances[&link.site],
            );
            stores.push((start + Area::ENTRANCE, Datum::Plain(types.i32(entrance))));
            let own = self.target(link.site).index.filter(|_| index > 0);
            stores.extend(own.map(|own| (start + Area::RESUMPTION, Datum::Plain(types.i32(own)))));
            let next = chain
                .links
                .get(index + 1)
                .map(|next| self.target(next.site).function);
            stores.extend(next.map(|next| (start + Area::NEXT, Datum::Plain(next))));
            for (&source, input) in link.inputs.iter().zip(&site.inputs) {
                let Some(cargo) = input.cargo() else { continue };
                let is_selector = matches!(cargo, Cargo::Value(value) if view.selectors.carries(view.value(value)));
                stores.extend(
                    datum(source, is_selector).map(|datum| (start + area.offset(cargo), datum)),
                );
            }
            let fresh = area.entrances[entrance as usize].fresh.iter();
            stores.extend(fresh.map(|&slot| (start + area.offset(Cargo::Value(slot)), null)));
            start += area.size;
        }
        for (object, start) in chain.objects.iter().zip(&objects) {
            let store =
                |&(offset, source): &(u64, Source)| Some((start + offset, datum(source, false)?));
            stores.extend(object.pieces.iter().filter_map(store));
        }
        (stores, size)
    }

    /// All safepoints of a function have the same outermost frame.
    fn leave(&self, builder: &Builder, any: &Safepoint, buffer: ir::Value) {
        if let Some(Callback { function, data }) = self.lowering.listener {
            let number = builder.load(
                builder.types.int(32),
                builder.offset(buffer, Area::SAFEPOINT),
            );
            (builder.call(builder.types.void(), function, &[data, number]))
                .add_attribute("nounwind");
        }
        let Target {
            function,
            index,
            area,
        } = self.target(any.chain.links[0].site);
        if let Some(index) = *index {
            builder.store(
                builder.types.i32(index),
                builder.offset(buffer, Area::RESUMPTION),
            );
        }
        let call = match area.borrows {
            true => take_request(builder, *function, buffer),
            false => builder.call_function(*function, &[buffer]),
        };
        call.add_attribute("cold");
        // LLVM may have found that no caller wants the result.
        match builder.block().function().content_type().result().is_void() {
            true => builder.ret_void(),
            false => builder.ret(call),
        }
    }
}
