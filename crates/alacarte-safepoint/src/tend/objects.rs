//! Lets a stack slot live in registers although states refer to it.
//!
//! Once nothing but states knows its address, they carry its contents instead, and SROA does the rest.
//!
//! ```llvm
//! call void @alacarte.marker() [ "deopt"(i32 7, ptr %range) ]
//! ; becomes
//! call void @alacarte.marker() [ "deopt"(i32 8, ptr %begin, ptr %end) ]
//! ```

use std::cell::OnceCell;
use std::ops::Range;

use alacarte_core::{Chain, Object, Source};
use alacarte_ir::slots::{Touch, accesses, pieces};
use alacarte_ir::{self as ir, Builder, Opcode};
use rustc_hash::{FxHashMap, FxHashSet};

use super::pins::keep_pin;
use crate::model::{Audience, Cause, Input, Registry, base_of, granules};

struct Candidate {
    slot: ir::Value,
    pieces: Vec<(Range<u64>, ir::Type)>,
}

/// For each pointer into a candidate: its index, and the offset.
type Pointers = FxHashMap<ir::Value, (usize, i64)>;

/// Returns whether anything changed.
pub(super) fn promote(registry: &mut Registry, function: ir::Value) -> bool {
    let mut has_changed = false;
    // A slot that holds the address of another frees that one only by going.
    loop {
        let (mut candidates, mut pointers, mut calls) =
            (Vec::new(), Pointers::default(), Vec::new());
        let entry = function.entry_block().instructions();
        let slots: Vec<_> = entry
            .filter(|each| each.is(Opcode::LLVMAlloca) && each.is_static_alloca())
            .collect();
        let (mut is_freed, shown) = (false, OnceCell::new());
        for slot in slots {
            let (pins, rest): (Vec<_>, Vec<_>) = (accesses(slot).into_iter())
                .partition(|each| each.user.callee() == Some(registry.pin));
            let states = || rest.iter().filter(|each| each.touch == Touch::State);
            let is_plain = rest
                .iter()
                .all(|each| !matches!(each.touch, Touch::Argument | Touch::Other));
            let is_unseen = rest
                .iter()
                .all(|each| each.touch != Touch::Other && each.user.bundle().is_none());
            let shown = || shown.get_or_init(|| shown_pointers(registry, function));
            let is_hidden = || states().all(|each| !shown().contains(&each.pointer));
            if let Some(pieces) = (is_plain && !is_unseen && is_hidden())
                .then(|| pieces(slot, &rest))
                .flatten()
            {
                pointers
                    .extend(states().map(|each| (each.pointer, (candidates.len(), each.offset))));
                calls.extend(states().map(|each| each.user));
                candidates.push(Candidate { slot, pieces });
            } else if !is_unseen {
                has_changed |= keep_pin(registry, slot, &pins);
                continue;
            }
            is_freed |= !pins.is_empty();
            pins.into_iter()
                .for_each(|pin| pin.user.erase_instruction());
        }
        if candidates.is_empty() && !is_freed {
            return has_changed;
        }
        let mut seen = FxHashSet::default();
        calls.retain(|&call| seen.insert(call));
        calls
            .into_iter()
            .for_each(|call| carry_contents(registry, call, &candidates, &pointers));
        registry.run("sroa<preserve-cfg>", function);
        has_changed = true;
    }
}

/// What the user's own variables point to while the function waits in a call. A debugger can follow a
/// pointer such as `this` only to memory.
fn shown_pointers(registry: &Registry, function: ir::Value) -> FxHashSet<ir::Value> {
    let (mut shown, base) = (FxHashSet::default(), base_of(function));
    if registry.audience == Audience::Host {
        return shown;
    }
    let follows_call = |&call: &ir::Value| {
        registry.is_marker(call) && matches!(registry.peek(call, base), Some((Cause::Return, _)))
    };
    let markers = function.instructions().filter(follows_call);
    for (chain, operands) in markers.filter_map(|marker| registry.read(marker)) {
        for link in &chain.links {
            let site = &registry.sites[link.site as usize];
            let inputs = link.inputs.iter().zip(&site.inputs);
            shown.extend(inputs.filter_map(|each| match each {
                (&Source::Operand(index), Input::Contents(_)) if site.is_users => {
                    Some(operands[index as usize])
                }
                _ => None,
            }));
        }
    }
    shown
}

fn carry_contents(
    registry: &mut Registry,
    call: ir::Value,
    candidates: &[Candidate],
    pointers: &Pointers,
) {
    let Some((mut chain, mut operands)) = registry.read(call) else {
        call.with_bundle(&registry.blocked_segment());
        return;
    };
    let builder = Builder::new(registry.module);
    let mut objects = FxHashMap::default();
    for (index, needed) in needs(registry, &chain, &operands, candidates, pointers) {
        let Candidate { slot, pieces } = &candidates[index];
        let (size, alignment) = (slot.allocation_size(), slot.alignment());
        let pieces = pieces
            .iter()
            .filter(|(bytes, _)| granules(size, bytes)[0] & needed != 0);
        let carry = |(bytes, ty): &(Range<u64>, ir::Type)| {
            let load = builder
                .before(call)
                .load(*ty, builder.offset(*slot, bytes.start));
            load.set_alignment(1 << (bytes.start | u64::from(alignment)).trailing_zeros());
            operands.push(load);
            (bytes.start, Source::Operand(operands.len() as u32 - 1))
        };
        objects.insert(index, chain.objects.len() as u32);
        chain.objects.push(Object {
            size,
            alignment,
            pieces: pieces.map(carry).collect(),
        });
    }
    let (mut kept, mut places) = (Vec::new(), FxHashMap::default());
    for source in chain.sources_mut() {
        let Source::Operand(old) = *source else {
            continue;
        };
        let value = operands[old as usize];
        *source = match pointers.get(&value) {
            Some((index, offset)) => objects
                .get(index)
                .map_or(Source::Nowhere, |&object| Source::Within(object, *offset)),
            None => Source::Operand(*places.entry(value).or_insert_with(|| {
                kept.push(value);
                kept.len() as u32 - 1
            })),
        };
    }
    chain.operands = kept.len() as u32;
    call.with_bundle(&registry.segment(chain, &kept));
}

/// The candidates of which some frame may read a part, each with its granules.
fn needs(
    registry: &Registry,
    chain: &Chain,
    operands: &[ir::Value],
    candidates: &[Candidate],
    pointers: &Pointers,
) -> Vec<(usize, u64)> {
    let mut needs = std::collections::BTreeMap::<usize, u64>::new();
    let target = |source: Source| match source {
        Source::Operand(index) => pointers.get(&operands[index as usize]).copied(),
        Source::Within(..) | Source::Nowhere => None,
    };
    for link in &chain.links {
        let site = &registry.sites[link.site as usize];
        for (&source, &input) in link.inputs.iter().zip(&site.inputs) {
            let Some((index, offset)) = target(source) else {
                continue;
            };
            let size = |slot| registry.bases[site.base].view.value(slot).allocation_size();
            *needs.entry(index).or_default() |= match input {
                Input::Witness(_) => 0,
                Input::Slot(slot, needed)
                    if offset == 0 && size(slot) == candidates[index].slot.allocation_size() =>
                {
                    needed
                }
                Input::Slot(..) | Input::Contents(_) | Input::Cargo(_) => u64::MAX,
            };
        }
    }
    let pieces = chain.objects.iter().flat_map(|object| &object.pieces);
    needs.extend(pieces.filter_map(|&(_, source)| Some((target(source)?.0, u64::MAX))));
    needs
        .into_iter()
        .filter(|&(_, needed)| needed != 0)
        .collect()
}
