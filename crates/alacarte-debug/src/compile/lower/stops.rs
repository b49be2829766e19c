//! Decides which stops are worth their cost, and hands them to the code generator.

use alacarte_ir::{DebugLoc, Opcode, Statement, Value};
use rustc_hash::FxHashMap;

use super::budget::{Bill, Budget};
use crate::analysis::costs::cost;
use crate::analysis::marker::{Marker, Stop};
use crate::analysis::scopes::frame_depth;
use crate::analysis::view::View;

/// What one costs, in instructions. It needs no unit to run it.
const NOP: f64 = 0.7;

/// The vectorizer repeats each marker once per lane. Only those of the first lane are kept, so a
/// vector iteration looks like the first of the source's iterations that it covers.
pub fn drop_lanes(function: Value) {
    let mut previous = None;
    for call in function.markers() {
        let marker = Marker::of(call);
        let this = Some((call.block(), marker, call.location()));
        if std::mem::replace(&mut previous, this) == this
            && !matches!(marker, Some(Marker::Assign(_)))
        {
            call.erase_instruction();
        }
    }
}

/// A stop with no instruction of its own costs a `nop`. Where those would be too many, the stops of the
/// most deeply inlined code become spare ones.
pub fn ration(view: &View, mut budget: Budget) {
    let mut costly = Vec::new();
    for block in view.blocks() {
        let mut has_code = false;
        for each in view.instructions(block).rev() {
            match (Marker::of(each), each.location()) {
                (Some(Marker::Stop(stop)), Some(location)) => {
                    if !std::mem::take(&mut has_code) && stop == Stop::First {
                        costly.push((each, block, location));
                    }
                }
                _ => has_code |= view.is_needed(each) && stays_in_place(each),
            }
        }
    }
    costly.reverse();
    costly.sort_by_cached_key(|&(_, _, location)| frame_depth(location));
    for (call, block, location) in costly {
        let mut bill = Bill::default();
        bill.add(block, NOP);
        if !budget.spend(&bill).is_empty() {
            Marker::Stop(Stop::Spare).label(call, location);
        }
    }
}

/// Whether the code generator is likely to make an instruction of this where it stands.
fn stays_in_place(instruction: Value) -> bool {
    use Opcode::*;
    match instruction.opcode() {
        Some(LLVMBr) => instruction.operand_count() > 1,
        Some(LLVMAdd) => !instruction.operand(1).is_constant(),
        Some(LLVMICmp | LLVMFCmp) => false,
        _ => cost(instruction) > 0.0,
    }
}

/// Debuggers put a line's breakpoint at one address per lexical block. So where a pass has copied a
/// stop, each copy gets a block of its own, and the breakpoint is hit on every path.
pub fn place(function: Value) {
    let stop = |call: Value| match Marker::of(call)? {
        Marker::Stop(stop) => Some((call, stop, call.location()?)),
        _ => None,
    };
    let stops: Vec<_> = function.markers().into_iter().filter_map(stop).collect();
    let key = |location: DebugLoc| (location.scope(), location.line(), location.inlined_at());
    let mut copies: FxHashMap<_, usize> = FxHashMap::default();
    for &(_, _, location) in stops.iter().filter(|(_, stop, _)| *stop != Stop::Again) {
        *copies.entry(key(location)).or_default() += 1;
    }
    copies.retain(|_, count| *count > 1);
    let mut blocks = FxHashMap::default();
    for (call, stop, mut location) in stops {
        if let Some(left) = copies
            .get_mut(&key(location))
            .filter(|_| stop != Stop::Again)
        {
            *left -= 1;
            let scope = location.scope();
            let block = blocks.entry((scope, *left));
            location = location.in_scope(*block.or_insert_with(|| scope.add_visible_block()));
        }
        let statement = match stop {
            Stop::First => Statement::Own,
            Stop::Spare => Statement::Shared,
            Stop::Again => Statement::Repeated,
        };
        statement.insert(call, location);
    }
}
