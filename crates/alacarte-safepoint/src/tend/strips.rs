//! Takes the marker out of each counted inner loop.
//!
//! A run of a few iterations takes a copy of the loop that has none, and is just what `-O2` would
//! have made. A longer one goes in strips, with the marker between them.

use alacarte_ir::{self as ir, Graph};

use super::cycles::{Cycles, Marker, STRIP, calls_unit};
use super::pruning::{Stage, survey};
use crate::model::{Cause, Registry, base_of};

/// What the markers have kept from these loops, and what LLVM would have done by now.
const CATCHING_UP: &str = "loop-simplify,lcssa,loop-mssa(licm<allowspeculation>),loop(loop-idiom,indvars,loop-deletion),\
    simplifycfg,instcombine<no-verify-fixpoint>,loop-simplify";

/// Must follow all inlining, whose costs the new loops would add to.
pub(super) fn strip_mine(registry: &Registry, function: ir::Value) -> bool {
    let base = base_of(function);
    let is_in_loop = |each| {
        registry.is_marker(each)
            && matches!(
                registry.peek(each, base),
                Some((Cause::Loop | Cause::Entry, _))
            )
    };
    if !function.instructions().any(is_in_loop) || Graph::new(function).loops().all().is_empty() {
        return false;
    }
    registry.run("loop(loop-rotate),loop-simplify,lcssa", function);
    let graph = Graph::new(function);
    let (loops, markers) = (graph.loops(), survey(registry, &graph, Stage::Optimizing));
    let mut counts = vec![0; loops.all().len()];
    (markers
        .iter()
        .filter_map(|marker| loops.index_of(marker.block)))
    .for_each(|own| counts[own] += 1);
    let mut cycles = Cycles::new(registry, &graph, &markers, true);
    let can_move = |marker: &&Marker| {
        loops.index_of(marker.block).is_some_and(|own| {
            let each = &loops.all()[own];
            !marker.is_needed
                && counts[own] == 1
                && each.is_innermost
                && !calls_unit(registry, &graph, &each.blocks)
                && !cycles.rely_on(marker, Some(own))
        })
    };
    let calls: Vec<_> = markers
        .iter()
        .filter(can_move)
        .map(|marker| marker.call)
        .collect();
    if registry.engine.split_by_length(&calls, STRIP) > 0 {
        registry.run(CATCHING_UP, function);
    }
    true
}
