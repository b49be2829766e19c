//! Turns a recursion into a loop, as LLVM would if the call had no bundle.
//!
//! With an accumulator, the frames that are gone still have work to do:
//!
//! ```c
//! long factorial(long n) { return n ? n * factorial(n - 1) : 1; }
//! ```
//!
//! So each state gets one more frame, outermost, of a small function that multiplies what it is
//! given by the product so far.

use std::rc::Rc;

use alacarte_core::{Chain, FrameState, Item};
use alacarte_emit::Cargo;
use alacarte_ir::{self as ir, Builder, Linkage, Opcode};
use alacarte_observe::{View, name_values};
use rustc_hash::FxHashMap;

use super::tails::is_in_tail;
use crate::model::{Base, Cause, Input, Registry, Site, derived_name, hoist_slots};

pub(super) fn eliminate(registry: &mut Registry, function: ir::Value) -> bool {
    let recurses = |call: &ir::Value| {
        call.is(Opcode::LLVMCall) && call.callee() == Some(function) && call.bundle().is_some()
    };
    let calls = function.instructions().filter(recurses);
    let calls: Vec<_> = calls
        .filter(|&call| is_in_tail(call) && !call.sees_frame())
        .collect();
    if calls.is_empty() {
        return false;
    }
    calls.iter().for_each(|call| call.set_tail(true));
    let probe = add_probe(function);
    registry.run("tailcallelim", function);
    let bundled: Vec<_> = function
        .instructions()
        .filter(|each| each.bundle().is_some())
        .collect();
    bundled.iter().for_each(|call| call.set_tail(false));
    let Some((branch, result)) = probe else {
        return true;
    };
    if let Some(outermost) = add_frame(registry, function, result) {
        for call in bundled {
            let own = call
                .bundle()
                .into_iter()
                .flatten()
                .map(|index| call.operand(index));
            call.with_bundle(&outermost.iter().copied().chain(own).collect::<Vec<_>>());
        }
    }
    branch.block().fold_terminator();
    function.remove_unreachable_blocks();
    true
}

/// Adds a return that is never taken, to see what the pass does to returns. Gives the branch to it,
/// and what it returns.
fn add_probe(function: ir::Value) -> Option<(ir::Value, ir::Value)> {
    let ty = Some(function.content_type().result()).filter(|ty| !ty.is_void())?;
    let builder = Builder::new(function.module());
    let (rest, probe) = (
        hoist_slots(function).split_block(),
        function.append_block(""),
    );
    function.entry_block().terminator()?.erase_instruction();
    let branch =
        (builder.at_end(function.entry_block())).branch(builder.types.int(1).zero(), probe, rest);
    let result = builder.at_end(probe).freeze(ty.poison());
    builder.ret(result);
    Some((branch, result))
}

/// Makes a function of what follows the probe's `result`, and returns the segment for its frame.
fn add_frame(
    registry: &mut Registry,
    function: ir::Value,
    result: ir::Value,
) -> Option<Vec<ir::Value>> {
    let rest: Vec<_> =
        std::iter::successors(result.next_instruction(), |each| each.next_instruction()).collect();
    if rest.last()?.operand(0) == result {
        return None;
    }
    let is_outside =
        |value: &ir::Value| !value.is_constant() && *value != result && !rest.contains(value);
    let mut operands: Vec<_> = rest
        .iter()
        .flat_map(|each| each.operands())
        .filter(is_outside)
        .collect();
    operands.dedup();
    let builder = Builder::new(registry.module);
    let types: Vec<_> = operands
        .iter()
        .map(|each| each.ty())
        .chain([builder.types.pointer()])
        .collect();
    let name = derived_name(&function.name(), "accumulator");
    let own = registry
        .module
        .add_function(&name, result.ty().function(&types));
    own.set_linkage(Linkage::LLVMInternalLinkage);
    own.copy_target_from(function);
    let call = (builder.at_end(own.append_block(""))).call(
        result.ty(),
        own.argument(operands.len() as u32),
        &[],
    );
    let mut copies: FxHashMap<_, _> = operands
        .iter()
        .copied()
        .zip(own.arguments())
        .chain([(result, call)])
        .collect();
    for original in rest {
        let copy = builder.insert(original.clone_instruction(), "");
        for (operand, index) in original.operands().zip(0..) {
            copy.set_operand(index, copies.get(&operand).copied().unwrap_or(operand));
        }
        copies.insert(original, copy);
    }
    name_values(own);
    let view = View::read(registry.private.admit(own).expect("it names no label"));
    let point = Item {
        version: view.ssa.version(),
        value: view.find(call).expect("it was just made"),
    };
    let inputs = view
        .ssa
        .arguments()
        .take(operands.len())
        .map(Cargo::Value)
        .map(Input::Cargo)
        .collect();
    let site = registry.add(Site {
        base: registry.bases.len(),
        cause: Cause::Call,
        state: FrameState::new(point, point),
        inputs,
        fresh: Vec::new(),
        is_users: false,
    });
    registry.bases.push(Base {
        name,
        view: Rc::new(view),
        function: None,
        spills: Vec::new(),
        borrows: false,
    });
    Some(registry.segment(Chain::single(site, operands.len() as u32), &operands))
}
