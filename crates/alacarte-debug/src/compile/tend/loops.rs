//! Takes markers out of the way of loops that LLVM would otherwise vectorize or do without.
//!
//! LLVM is asked, on a copy. A vector loop keeps weak markers, and a loop that goes keeps none. What
//! either assigns last is marked again after it.

use alacarte_cfg::Loop;
use alacarte_core::Block;
use alacarte_ir::{self as ir, DebugLoc, Engine, Opcode, Outcome, Sight, Value, Variable};
use rustc_hash::FxHashSet;

use super::branches::{Insistence, soften};
use crate::analysis::marker::{Marker, lose, weak_record, weaken};
use crate::analysis::scopes::is_visible;
use crate::analysis::view::View;

macro_rules! catching_up {
    () => {
        "simplifycfg<sink-common-insts>,instcombine<no-verify-fixpoint>,\
        loop-mssa(licm<allowspeculation>,simple-loop-unswitch<no-nontrivial;trivial>),\
        loop(loop-idiom,indvars,loop-deletion)"
    };
}

/// What the markers have held back.
const CATCHING_UP: &str = catching_up!();
const VECTORIZING: &str = concat!(catching_up!(), ",simplifycfg,loop-vectorize");
/// A loop around one that has gone gets its turn too.
const MOST_ROUNDS: usize = 3;

/// Returns whether the function changed.
pub fn release(function: Value, engine: &Engine, vectorizes: bool) -> bool {
    let mut has_changed = false;
    if function.blocks().nth(2).is_none() {
        return false;
    }
    for _ in 0..MOST_ROUNDS {
        let view = View::new(function);
        let loops: Vec<_> = view
            .graph
            .loops()
            .all()
            .iter()
            .filter(|cycle| is_candidate(&view, cycle))
            .collect();
        let headers: Vec<_> = loops
            .iter()
            .map(|cycle| view.terminator(cycle.header).block())
            .collect();
        let outcomes =
            engine.try_loops(if vectorizes { VECTORIZING } else { CATCHING_UP }, &headers);
        let changing = || {
            loops
                .iter()
                .zip(&outcomes)
                .filter(|&(_, &outcome)| outcome != Outcome::Unchanged)
        };
        let edits: Vec<_> = changing()
            .map(|(cycle, &outcome)| Edit::new(&view, cycle, outcome))
            .collect();
        let staying = loops
            .iter()
            .zip(&outcomes)
            .filter(|&(_, &outcome)| outcome == Outcome::Unchanged);
        let idle: Vec<_> = staying
            .flat_map(|(cycle, _)| idle_markers(&view, cycle))
            .collect();
        has_changed |= !idle.is_empty();
        idle.into_iter().for_each(weaken);
        if edits.is_empty() {
            break;
        }
        edits.into_iter().for_each(Edit::make);
        engine.run(CATCHING_UP, function);
        engine.forget(function);
        has_changed = true;
        if !changing().any(|(cycle, &outcome)| {
            outcome == Outcome::Removed && view.graph.loops().depth(cycle.header) > 1
        }) {
            break;
        }
        // The test around the loop that has gone may now become a `select`.
        if soften(function, Insistence::Loses) {
            engine.run(CATCHING_UP, function);
            engine.forget(function);
        }
    }
    has_changed
}

fn is_candidate(view: &View, cycle: &Loop) -> bool {
    let is_held = |each: Value| {
        each.is_marker() && (each.marker_operand().is_some() || each.marker_reads_memory())
    };
    let is_plain = |each: Value| !each.is_real_call() || !each.is_essential();
    let is_entered_once = |exit: Block| {
        view.graph
            .predecessors(exit)
            .iter()
            .all(|from| cycle.blocks.contains(from))
    };
    cycle.is_innermost
        && view.body(cycle).all(is_plain)
        && view.body(cycle).any(is_held)
        && exits(view, cycle).all(|(_, to)| is_entered_once(to))
}

/// Those that keep alive arithmetic which a record can spell. It would count against unrolling.
fn idle_markers(view: &View, cycle: &Loop) -> impl Iterator<Item = Value> {
    fn is_spelled(view: &View, value: Value, depth: u32) -> bool {
        use Opcode::*;
        let is_arithmetic = matches!(
            value.opcode(),
            Some(LLVMAdd | LLVMSub | LLVMMul | LLVMAnd | LLVMOr | LLVMXor | LLVMShl | LLVMLShr)
        );
        view.is_needed(value)
            || is_arithmetic
                && depth < 6
                && value
                    .operands()
                    .all(|each| is_spelled(view, each, depth + 1))
    }
    let is_idle = |call: &Value| {
        let value = matches!(Marker::of(*call), Some(Marker::Assign(_)))
            .then(|| call.marker_operand())
            .flatten();
        value.is_some_and(|value| !view.is_needed(value) && is_spelled(view, value, 0))
    };
    view.body(cycle).filter(is_idle)
}

fn exits(view: &View, cycle: &Loop) -> impl Iterator<Item = (Block, Block)> {
    let edges = (cycle.blocks.iter()).flat_map(|&from| {
        view.graph
            .successors(from)
            .iter()
            .map(move |&to| (from, to))
    });
    edges.filter(|&(_, to)| !view.graph.loops().contains(cycle.header, to))
}

/// All is decided before anything changes, which would outdate the view.
struct Edit {
    repetitions: Vec<Repetition>,
    markers: Vec<(Value, Change)>,
}

struct Repetition {
    exit: ir::Block,
    marker: Marker,
    location: DebugLoc,
    value: Option<Value>,
    is_weak: bool,
}

enum Change {
    Erase,
    /// It goes, and its variable is lost from the top of this block.
    Lose(ir::Block),
    /// The same, from this branch into the loop.
    LoseBefore(Value),
    /// It moves to the top of a block first, if there is one.
    Weaken(Option<ir::Block>),
    Stay,
}

impl Edit {
    fn new(view: &View, cycle: &Loop, outcome: Outcome) -> Self {
        let (graph, raw) = (&view.graph, |block| view.terminator(block).block());
        let is_inside = |value: Value| {
            view.index(value).is_some_and(|own| {
                value.is_instruction() && graph.loops().contains(cycle.header, graph.block(own))
            })
        };
        let latch = cycle.blocks[cycle.blocks.len() - 1];
        let spine: Vec<_> = view.spine(cycle).collect();
        let after = |block| {
            spine
                .iter()
                .copied()
                .find(|&next| graph.dominance().rank(next) > graph.dominance().rank(block))
        };
        // A test leaves the loop only if nothing has an effect before it.
        let is_invariant = |&(from, _): &(Block, Block)| {
            from != latch && !is_inside(view.terminator(from).operand(0))
        };
        let tested = exits(view, cycle)
            .filter(is_invariant)
            .last()
            .and_then(|(from, _)| after(from));
        let is_early = |block| {
            tested.is_some_and(|next| graph.dominance().rank(block) < graph.dominance().rank(next))
        };
        let all = cycle
            .blocks
            .iter()
            .flat_map(|&block| view.instructions(block).map(move |call| (block, call)));
        let all: Vec<_> = all.filter(|(_, call)| call.is_marker()).collect();
        // Such a store will leave the loop, and no stop in it could show that memory.
        let accumulates = view
            .body(cycle)
            .any(|each| each.is(Opcode::LLVMStore) && !is_inside(each.operand(1)));
        let entry = graph
            .dominance()
            .immediate_dominator(cycle.header)
            .unwrap_or(cycle.header);
        let entry = view.terminator(entry);
        let change = |&(block, call): &(Block, Value)| match after(block) {
            _ if outcome == Outcome::Removed => Change::LoseBefore(entry),
            _ if accumulates && matches!(Marker::of(call), Some(Marker::Stop(_))) => Change::Erase,
            Some(next) if !spine.contains(&block) => Change::Lose(raw(next)),
            _ if is_early(block) => Change::Weaken(tested.map(raw)),
            _ if matches!(Marker::of(call), Some(Marker::Restate(_))) => Change::Stay,
            _ if call.marker_operand().is_some_and(|value| !is_inside(value)) => Change::Stay,
            _ => Change::Weaken(None),
        };
        let mut repetitions = Vec::new();
        for (from, to) in exits(view, cycle) {
            let mut seen: FxHashSet<(Variable, Option<DebugLoc>)> = FxHashSet::default();
            // Those that come before the exit are taken first, from the last.
            let is_later = |&&(block, _): &&(Block, Value)| {
                graph.dominance().rank(block) > graph.dominance().rank(from)
            };
            let (later, earlier): (Vec<_>, Vec<_>) = all.iter().rev().partition(is_later);
            for &(block, call) in earlier.into_iter().chain(later) {
                let Some((marker, location)) = Marker::of(call).zip(call.location()) else {
                    continue;
                };
                let Some(variable) = marker
                    .variable()
                    .filter(|&own| seen.insert((own, location.inlined_at())))
                else {
                    continue;
                };
                let is_sure =
                    graph.predecessors(to) == [from] && graph.dominance().dominates(block, from);
                let strong = call.marker_operand().filter(|_| is_sure);
                let value = strong.or_else(|| {
                    weak_record(call, variable)
                        .filter(|_| is_sure)?
                        .plain_value()
                });
                let is_free = |value: Value| match outcome {
                    Outcome::Removed => value
                        .users()
                        .any(|user| !is_inside(user) && view.is_needed(user)),
                    _ => view.is_needed(value),
                };
                let is_weak = is_invariant(&(from, to))
                    || !strong.is_some_and(|value| {
                        is_free(value) || is_polynomial(value, &is_inside, &mut Vec::new())
                    });
                if is_visible(variable, location, view.start(to)) {
                    let marker = if let Marker::Restate(own) = marker {
                        Marker::Assign(own)
                    } else {
                        marker
                    };
                    repetitions.push(Repetition {
                        exit: raw(to),
                        marker,
                        location,
                        value,
                        is_weak,
                    });
                }
            }
        }
        Self {
            repetitions,
            markers: all
                .iter()
                .rev()
                .map(|each| (each.1, change(each)))
                .collect(),
        }
    }

    fn make(self) {
        for Repetition {
            exit,
            marker,
            location,
            value,
            is_weak,
        } in self.repetitions
        {
            let call = marker.insert(exit.first_insertion_point(), location, value);
            if is_weak {
                weaken(call);
            }
        }
        for (call, change) in self.markers {
            match change {
                Change::Erase => call.erase_instruction(),
                Change::Lose(next) => lose(call, next.first_insertion_point()),
                Change::LoseBefore(entry) => lose(call, entry),
                Change::Weaken(next) => {
                    next.inspect(|next| call.move_before(next.first_insertion_point()));
                    call.set_marker_sight(Sight::Itself);
                    weaken(call);
                }
                Change::Stay => {}
            }
        }
    }
}

/// Whether LLVM can find a closed form for `value`.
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
