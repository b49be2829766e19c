//! Weakens the markers of loops that LLVM could vectorize or do without.

use alacarte_cfg::Loop;
use alacarte_core::Block;
use alacarte_ir::{Opcode, Sight, Value};
use rustc_hash::FxHashSet;

use crate::analysis::marker::{Marker, weaken, yields};
use crate::analysis::scopes::is_visible;
use crate::analysis::view::View;

/// Frees the counted loops that LLVM may vectorize, or replace with a call or a closed form. Their
/// assignments become weak, and the last one of each variable is repeated after the loop.
/// Returns whether the function changed.
pub fn release(function: Value, run: &dyn Fn(&'static str)) -> bool {
    if function.blocks().nth(2).is_none() || function.markers().is_empty() {
        return false;
    }
    let view = View::new(function);
    let loops = counted_loops(&view)
        .map(|(cycle, exit)| (markers(&view, cycle), view.terminator(exit).block()));
    let mut changed = false;
    for (markers, exit) in loops.collect::<Vec<_>>() {
        let mut repeated = FxHashSet::default();
        for (call, marker) in markers.into_iter().rev() {
            let top = exit.first_insertion_point();
            match (marker, call.location()) {
                _ if yields(call) => call.erase_instruction(),
                (Marker::Assign(variable) | Marker::Locate(variable), Some(location)) => {
                    if repeated.insert((variable, location.inlined_at()))
                        && call.marker_operand().is_some()
                        && is_visible(variable, location, top)
                    {
                        marker.insert(top, location, call.marker_operand());
                    }
                    weaken(call);
                }
                _ => call.set_marker_sight(Sight::Itself),
            }
            changed = true;
        }
    }
    if changed {
        run("loop(loop-idiom)");
        let view = View::new(function);
        let hollow = counted_loops(&view).filter(|(cycle, _)| has_closed_form(&view, cycle));
        let calls: Vec<_> = hollow
            .flat_map(|(cycle, _)| markers(&view, cycle))
            .collect();
        if !calls.is_empty() {
            calls
                .into_iter()
                .for_each(|(call, _)| call.erase_instruction());
            run("adce,loop(indvars,loop-deletion)");
        }
    }
    changed
}

fn markers(view: &View, cycle: &Loop) -> Vec<(Value, Marker)> {
    let instructions = cycle
        .blocks
        .iter()
        .flat_map(|&block| view.instructions(block));
    instructions
        .filter_map(|call| Some((call, Marker::of(call)?)))
        .collect()
}

/// The inner loops with no calls and no conditional markers but yielding ones, that end only when a counter reaches a
/// bound, each with the block that follows it.
fn counted_loops(view: &View) -> impl Iterator<Item = (&Loop, Block)> {
    let graph = &view.graph;
    view.graph
        .loops()
        .all()
        .iter()
        .filter(|cycle| cycle.is_innermost)
        .filter_map(move |cycle| {
            let is_inside = |block: Block| {
                view.graph.loops().index_of(block) == view.graph.loops().index_of(cycle.header)
            };
            let edges = cycle
                .blocks
                .iter()
                .flat_map(|&from| graph.successors(from).iter().map(move |&to| (from, to)));
            let [(latch, exit)] = edges.filter(|&(_, to)| !is_inside(to)).collect::<Vec<_>>()[..]
            else {
                return None;
            };
            let is_plain = |&block: &Block| {
                let always_runs = graph.dominance().dominates(block, latch);
                view.instructions(block)
                    .all(|i| !i.is_real_call() && (always_runs || !i.is_marker() || yields(i)))
            };
            let branch = view.terminator(latch);
            (graph.successors(latch).contains(&cycle.header)
                && graph.predecessors(exit) == [latch]
                && branch.is(Opcode::LLVMBr)
                && is_counted(view, &is_inside, branch.operand(0), 0)
                && cycle.blocks.iter().all(is_plain))
            .then_some((cycle, exit))
        })
}

/// Whether `value` is made of invariants and of φs that advance by an invariant.
fn is_counted(view: &View, is_inside: &impl Fn(Block) -> bool, value: Value, depth: u32) -> bool {
    use Opcode::*;
    let is_invariant = |value| {
        view.index(value)
            .is_none_or(|index| !is_inside(view.graph.block(index)))
    };
    let is_step = |next: Value| {
        matches!(next.opcode(), Some(LLVMAdd | LLVMSub | LLVMGetElementPtr))
            && next
                .operands()
                .all(|operand| operand == value || is_invariant(operand))
    };
    is_invariant(value)
        || match value.opcode() {
            Some(LLVMPHI) => value
                .operands()
                .all(|next| is_invariant(next) || is_step(next)),
            Some(
                LLVMICmp | LLVMAdd | LLVMSub | LLVMGetElementPtr | LLVMTrunc | LLVMZExt | LLVMSExt
                | LLVMAnd | LLVMOr,
            ) => {
                depth < 5
                    && value
                        .operands()
                        .all(|operand| is_counted(view, is_inside, operand, depth + 1))
            }
            _ => false,
        }
}

/// Whether only its markers keep the loop from being deleted: it has no effect, and each result is
/// a polynomial in the number of iterations.
fn has_closed_form(view: &View, cycle: &Loop) -> bool {
    let is_inside = |value: Value| {
        view.index(value).is_some_and(|value| {
            view.graph
                .loops()
                .contains(cycle.header, view.graph.block(value))
        })
    };
    cycle.blocks.iter().all(|&block| {
        view.instructions(block).rev().skip(1).all(|instruction| {
            !instruction.is_essential()
                && (instruction.users().all(is_inside)
                    || is_polynomial(instruction, &is_inside, &mut Vec::new()))
        })
    })
}

/// `path` holds the instructions that depend on `value`. A φ may reach itself only by additions.
fn is_polynomial(value: Value, is_inside: &impl Fn(Value) -> bool, path: &mut Vec<Value>) -> bool {
    use Opcode::*;
    const LONGEST_PATH: usize = 10;
    if !is_inside(value) {
        return true;
    }
    if let Some(start) = path.iter().position(|&earlier| earlier == value) {
        let cycle = &path[start..];
        let only_adds = cycle.iter().all(|step| {
            matches!(
                step.opcode(),
                Some(LLVMPHI | LLVMAdd | LLVMSub | LLVMGetElementPtr)
            )
        });
        return only_adds && cycle.iter().filter(|step| step.is(LLVMPHI)).count() == 1;
    }
    let is_arithmetic = match value.opcode() {
        Some(LLVMShl) => value.operand(1).is_constant(),
        opcode => matches!(
            opcode,
            Some(
                LLVMPHI
                    | LLVMAdd
                    | LLVMSub
                    | LLVMMul
                    | LLVMGetElementPtr
                    | LLVMTrunc
                    | LLVMZExt
                    | LLVMSExt
            )
        ),
    };
    path.push(value);
    let holds = is_arithmetic
        && path.len() < LONGEST_PATH
        && value
            .operands()
            .all(|operand| is_polynomial(operand, is_inside, path));
    path.pop();
    holds
}
