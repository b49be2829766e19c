//! Marks the assignments to scalar variables, and the places at which their values are needed again.

use alacarte_core::Block;
use alacarte_ir::{self as ir, Builder, Opcode, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use super::variables::{Declared, Variables};
use crate::analysis::arms::{Arms, may_become_light, restatements};
use crate::analysis::marker::Marker;
use crate::analysis::scopes::is_visible;
use crate::analysis::view::View;

pub fn mark(
    function: Value,
    view: &View,
    variables: &Variables,
    first_stops: &FxHashMap<Block, Value>,
) {
    let stores = |block| accesses(variables, block, Opcode::LLVMStore);
    let arms = Arms::find(function, may_become_light);
    for (top, index) in restatements(&arms, |block| stores(block).map(|(_, index)| index)) {
        let declared = variables.all[index];
        if is_visible(declared.variable, declared.location, top) {
            restate(Marker::Assign, declared, top);
        }
    }
    for (store, index) in function.blocks().flat_map(stores).collect::<Vec<_>>() {
        let Declared {
            variable, location, ..
        } = variables.all[index];
        if let Some(next) = store.next_instruction() {
            Marker::Assign(variable).insert(next, location, Some(store.operand(0)));
        }
    }
    restate_counters(view, variables, first_stops);
    if function.has_attribute("presplitcoroutine") {
        restate_after_suspensions(function, variables);
    }
}

/// Says again, at the top of each inner loop's body, what the variables of its condition are.
/// This one marker survives vectorization, where it gives the counter of the first lane.
fn restate_counters(view: &View, variables: &Variables, first_stops: &FxHashMap<Block, Value>) {
    let touched = |block, opcode| {
        accesses(variables, view.terminator(block).block(), opcode).map(|(_, index)| index)
    };
    for cycle in view
        .graph
        .loops()
        .all()
        .iter()
        .filter(|cycle| cycle.is_innermost)
    {
        let Some(&stop) = view.spine(cycle).find_map(|block| first_stops.get(&block)) else {
            continue;
        };
        let stores = (cycle.blocks.iter()).flat_map(|&block| touched(block, Opcode::LLVMStore));
        let mut assigned: FxHashSet<_> = stores.collect();
        for index in touched(cycle.header, Opcode::LLVMLoad).collect::<Vec<_>>() {
            if assigned.remove(&index) {
                restate(Marker::Restate, variables.all[index], stop);
            }
        }
    }
}

/// A coroutine resumes in another function, which knows only what is said there. LLVM then keeps these
/// values in the coroutine's frame.
fn restate_after_suspensions(function: Value, variables: &Variables) {
    let suspensions = function
        .instructions()
        .filter(|each| each.calls_intrinsic("coro.suspend"));
    for fork in suspensions.flat_map(Value::users).collect::<Vec<_>>() {
        let (Some(resumed), Some(at)) = (fork.successors().nth(1), fork.location()) else {
            continue;
        };
        let top = resumed.first_insertion_point();
        for &declared in &variables.all {
            let Declared {
                variable,
                location,
                address,
            } = declared;
            let is_declared = variable.is_parameter() || location.line() <= at.line();
            if !is_declared || !is_visible(variable, location, fork) {
                continue;
            }
            if variables.scalars.contains_key(&address) {
                restate(Marker::Assign, declared, top);
            } else if address.is_static_alloca() {
                Marker::expose(variable, top, location, address);
            }
        }
    }
}

fn restate(marker: fn(ir::Variable) -> Marker, declared: Declared, before: Value) {
    let (builder, slot) = (
        Builder::new(before.block().function().module()),
        declared.address,
    );
    let value = builder.before(before).load(slot.allocated_type(), slot);
    marker(declared.variable).insert(before, declared.location, Some(value));
}

/// The loads or the stores of `block` that access a scalar, each with its index.
fn accesses(
    variables: &Variables,
    block: ir::Block,
    opcode: Opcode,
) -> impl Iterator<Item = (Value, usize)> {
    let address = u32::from(opcode == Opcode::LLVMStore);
    let all = block.instructions().filter(move |access| access.is(opcode));
    all.filter_map(move |access| Some((access, *variables.scalars.get(&access.operand(address))?)))
}
