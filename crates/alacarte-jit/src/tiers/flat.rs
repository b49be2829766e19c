//! Prepares a small callee once for all the units that inline it.
//!
//! C++ reaches an element through a dozen layers of accessors. A unit would copy and optimize each
//! layer again, and a size would say little of what is left of it. So a callee in which nothing is
//! guarded gets a *flat body*: its own small callees are inlined into it, and it is tidied.

use std::sync::atomic::Ordering::Relaxed;

use alacarte_ir::{self as ir, Graph, Linkage, Opcode};
use rustc_hash::{FxHashMap, FxHashSet};

use super::profile::{Profile, indirect_calls};
use super::pruning::{SETTLED, may_guard, prune, rejoins};
use super::state::Tiers;
use super::weights::set_branch_weights;
use crate::compiler::{Attempt, Compiler, Flat};

/// A callee up to this size is about as large as the call.
pub(super) const TINY: usize = 16;
/// A flat body up to this size is inlined wherever it has been called.
pub(super) const SLIGHT: usize = 30;
/// Without a profile, callees up to this size are inlined.
pub(super) const SMALL: usize = 60;
/// Larger functions get no flat body.
pub(super) const LARGEST_FLAT: usize = 100;
/// Larger functions are not inlined.
pub(super) const LARGEST: usize = 600;
/// About how many instructions inlining saves on each call.
pub(super) const SAVING: f64 = 16.0;
/// How many calls deep one body goes.
const DEEPEST: usize = 64;

/// `None` if what is best inlined into the function depends on its caller, or if it may get guards.
pub(super) fn flat_body(tiers: &Tiers, compiler: &mut Compiler, id: usize) -> Option<Flat> {
    within(tiers, compiler, id, DEEPEST)
}

/// The size of the function `id`, unless it cannot be inlined at a call of this type.
pub(super) fn inlined_size(
    tiers: &Tiers,
    compiler: &mut Compiler,
    call: ir::Value,
    id: usize,
) -> Option<usize> {
    let ty = compiler.definitions[id].content_type();
    if ty.is_variadic() || ty != call.called_type() {
        return None;
    }
    let known = tiers.profile(id).map(|profile| profile.size);
    known.or_else(|| compiler.read(id).ok().map(|()| compiler.prepare(id)))
}

fn within(tiers: &Tiers, compiler: &mut Compiler, id: usize, depth: usize) -> Option<Flat> {
    let profile = tiers.profile(id).filter(|profile| profile.entries() > 0);
    // What was chosen holds until the function shows something new.
    let stamp = profile.map_or(0, |profile| {
        let failures = tiers.records[id].failures.load(Relaxed) as usize;
        1 + profile.paths() + usize::from(profile.entries() >= SETTLED) + failures
    });
    if let Some(known) = compiler.flats.get(&id).filter(|known| known.stamp == stamp) {
        return known.flat;
    }
    // While it is being made a function has none, which ends a recursion.
    let pending = Attempt {
        stamp,
        ..Attempt::default()
    };
    let outdated = compiler.flats.insert(id, pending).and_then(|old| old.flat);
    outdated.inspect(|old| old.body.erase_global());
    let (flat, callees) = make(tiers, compiler, (id, profile), depth.checked_sub(1)?)?;
    let flat = Some(flat);
    compiler.flats.insert(
        id,
        Attempt {
            stamp,
            flat,
            callees,
        },
    );
    flat
}

/// Also returns the ids of the callees that it has inlined.
fn make(
    tiers: &Tiers,
    compiler: &mut Compiler,
    (id, profile): (usize, Option<&Profile>),
    depth: usize,
) -> Option<(Flat, Vec<usize>)> {
    compiler.read(id).ok()?;
    if compiler.prepare(id) > LARGEST_FLAT {
        return None;
    }
    let (original, counts) = (compiler.definitions[id], profile.map(Profile::block_counts));
    let count_of: FxHashMap<_, _> = original.blocks().zip(counts.iter().flatten()).collect();
    let has_run = |call: ir::Value| count_of.get(&call.block()).map(|&&count| count > 0);
    // A path that only throws or aborts is in no optimization's way, and its exit would be as large.
    let needs_guard = |counts: &Vec<u64>| {
        let graph = Graph::new(original);
        let mut pruned = prune(tiers, &graph, counts, false).into_iter();
        pruned.any(|start| tiers.is_eager() || rejoins(&graph, start, counts))
    };
    let unseen = counts.as_ref().filter(|counts| counts.contains(&0));
    if unseen.is_some_and(|counts| may_guard(tiers, id, original) && needs_guard(counts))
        || indirect_calls(original).any(|call| has_run(call) == Some(true))
    {
        return None;
    }
    let mut inlined = Vec::new();
    for (index, call) in original.instructions().enumerate() {
        let Some(callee) = compiler.callee(call) else {
            continue;
        };
        let (largest, largest_flat) = match has_run(call) {
            Some(true) => (LARGEST, SLIGHT),
            Some(false) => (TINY, TINY),
            None => (SMALL, TINY),
        };
        let size = inlined_size(tiers, compiler, call, callee).filter(|&size| size <= largest);
        if size.is_none() || !compiler.may_inline(call, callee) {
            continue;
        }
        match within(tiers, compiler, callee, depth).filter(|flat| flat.size <= largest_flat) {
            Some(_) => inlined.push((index, callee)),
            None if has_run(call) == Some(false) => {}
            None => return None,
        }
    }
    let body = compiler.import_as_is(&compiler.program, id, "flat.body");
    body.set_linkage(Linkage::LLVMInternalLinkage);
    counts.inspect(|counts| set_branch_weights(body, counts));
    if !inlined.is_empty() {
        let instructions: Vec<_> = body.instructions().collect();
        let calls = inlined.iter().map(|&(index, id)| (instructions[index], id));
        inline_flat_bodies(compiler, body, calls);
    }
    let flat = Flat {
        body,
        size: body.instructions().count(),
        has_loop: body.blocks().nth(1).is_some()
            && Graph::new(body).loop_headers().next().is_some(),
    };
    Some((flat, inlined.into_iter().map(|(_, id)| id).collect()))
}

/// These functions, and all that their flat bodies have taken in.
pub(super) fn absorbed(compiler: &Compiler, mut ids: Vec<usize>) -> Vec<usize> {
    let mut all = FxHashSet::default();
    while let Some(id) = ids.pop() {
        if all.insert(id) {
            ids.extend(compiler.flats.get(&id).iter().flat_map(|own| &own.callees));
        }
    }
    all.into_iter().collect()
}

/// `function` is in the program's module, and `calls` has the id of each callee.
pub(super) fn inline_flat_bodies(
    compiler: &Compiler,
    function: ir::Value,
    calls: impl Iterator<Item = (ir::Value, usize)>,
) {
    for (call, callee) in calls {
        // The program goes on counting, so a body may have been made again since it was chosen.
        if let Some(flat) = compiler.flats[&callee].flat {
            call.inline_body(flat.body);
        }
    }
    // Most accessors come out as a few instructions, which a pass would take longer to look at.
    let is_plain = |each: ir::Value| !each.is(Opcode::LLVMAlloca) && !each.is(Opcode::LLVMBr);
    if (function.instructions().enumerate()).all(|(index, each)| index < TINY / 2 && is_plain(each))
    {
        return;
    }
    compiler
        .engine()
        .run("sroa,early-cse,simplifycfg", function);
    compiler.engine().forget(function);
}
