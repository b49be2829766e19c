//! Drops the markers that others make needless, as inlining and unrolling leave many.
//!
//! What must stay true: between a call that can raise the flag and the next effect there is a
//! marker, and every cycle has one unless it is known to end soon.

use alacarte_core::Block;
use alacarte_ir::{self as ir, Graph};

use super::cycles::{Cycles, Marker};
use super::tails::is_in_tail;
use crate::model::{Audience, Cause, Registry, base_of, is_raising};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    Optimizing,
    Done,
}

pub(super) fn prune(registry: &Registry, function: ir::Value, stage: Stage) -> bool {
    let count = function
        .instructions()
        .filter(|&each| registry.is_marker(each))
        .count();
    if count == 0 {
        return false;
    }
    let graph = Graph::new(function);
    let mut markers = survey(registry, &graph, stage);
    let mut cycles = Cycles::new(registry, &graph, &markers, stage == Stage::Optimizing);
    // Those of inlined entries go first, so that a loop keeps its own.
    markers.sort_by_key(|marker| marker.cause != Cause::Entry);
    let mut kept = 0;
    for marker in markers {
        if marker.is_needed || cycles.rely_on(&marker, None) {
            kept += 1;
        } else {
            cycles.remove(&marker);
            marker.call.erase_instruction();
        }
    }
    kept < count
}

/// The markers, less those that have no state or that follow no call any more.
pub(super) fn survey(registry: &Registry, graph: &Graph, stage: Stage) -> Vec<Marker> {
    let function = graph.block(graph.entry()).function();
    let (base, mut markers) = (base_of(function), Vec::new());
    let raises = |each: ir::Value| !registry.is_own(each) && is_raising(each);
    let has_state =
        |each: ir::Value| registry.is_marker(each) && registry.peek(each, base).is_some();
    let after_call = blocks_after_calls(graph, &|each| match raises(each) {
        true => Some(true),
        false => has_state(each).then_some(false),
    });
    let is_hosted = registry.audience == Audience::Host;
    let needs_entry = |call| stage == Stage::Optimizing || is_hosted && may_come_round(call);
    let polls_on_entry = registry.has_trust
        || (function.instructions()).any(|call| raises(call) && needs_entry(call));
    for block in graph.blocks() {
        let mut follows_call = after_call[block.as_u32() as usize];
        for call in graph.block(block).instructions() {
            follows_call |= raises(call);
            if !registry.is_marker(call) {
                continue;
            }
            match registry.peek(call, base) {
                Some((cause, frames))
                    if follows_call || matches!(cause, Cause::Loop | Cause::Entry) =>
                {
                    let is_needed = std::mem::take(&mut follows_call)
                        || cause == Cause::Entry && frames == 1 && polls_on_entry;
                    markers.push(Marker {
                        call,
                        block,
                        cause,
                        is_needed,
                    });
                }
                _ => call.erase_instruction(),
            }
        }
    }
    markers
}

/// By block: whether it can begin after a call, with no marker between. `event` says whether an
/// instruction is such a call or a marker.
fn blocks_after_calls(graph: &Graph, event: &dyn Fn(ir::Value) -> Option<bool>) -> Vec<bool> {
    let last_event = |block: Block| {
        let last = graph.block(block).terminator();
        std::iter::successors(last, |each| each.previous_instruction()).find_map(event)
    };
    let lasts: Vec<_> = graph.blocks().map(last_event).collect();
    let mut work: Vec<_> = graph
        .blocks()
        .filter(|block| lasts[block.as_u32() as usize] == Some(true))
        .collect();
    let mut after_call = vec![false; lasts.len()];
    while let Some(block) = work.pop() {
        for &next in graph.successors(block) {
            let index = next.as_u32() as usize;
            if !std::mem::replace(&mut after_call[index], true) && lasts[index].is_none() {
                work.push(next);
            }
        }
    }
    after_call
}

/// Whether `call` is a tail call that could close a cycle of them. Each such cycle has a call whose
/// callee is unknown, or has no later name than its caller.
fn may_come_round(call: ir::Value) -> bool {
    let is_later = |callee: ir::Value| {
        callee.is_function()
            && !callee.is_declaration()
            && callee.name_bytes() > call.block().function().name_bytes()
    };
    is_in_tail(call) && !call.callee().is_some_and(is_later)
}
