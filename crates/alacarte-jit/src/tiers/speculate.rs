//! Specializes a function to its profile.
//!
//! Only the root of a unit gets guards. A guard that failed in an inlined callee would leave the
//! caller's frame in the stale code, to fail again and again. So callees get only branch weights,
//! and indirect calls that try their usual target first.

use std::collections::BTreeSet;
use std::sync::atomic::AtomicU64;

use alacarte_core::{Block, Function, Kind, LiveCursor, Value};
use alacarte_llvm::internal::{Exit, Locals, Passing, State, View, forget_lifetime};
use alacarte_llvm::ir::{self, Builder, Opcode, Predicate};
use rustc_hash::{FxHashMap, FxHashSet};

use super::deoptimize::{Assumption, Code, Guard};
use super::profile::has_plain_values;
use crate::Mode;
use crate::arena::address_of;
use crate::runtime::Jit;

/// A movable stack slot up to this size is copied at a guard.
const COPY_LIMIT: u64 = 128;
/// A function with more instructions gets no guards. It is usually an interpreter or a state machine,
/// which goes on finding new paths, and each failure would cost a long compile.
const LARGEST_GUARDED: usize = 1500;
/// Nor does a function with more blocks get branch weights: its first moments say little about the
/// rest of the run, and a path that wrongly looks cold gets the spills.
const MOST_WEIGHTED_BLOCKS: usize = 500;
/// A cold path up to this size could become a `select`.
const SHORT_PATH: usize = 12;

pub(super) fn set_branch_weights(function: ir::Value, counts: &[u64]) {
    if counts.len() > MOST_WEIGHTED_BLOCKS {
        return;
    }
    let count_of: FxHashMap<ir::Block, u64> =
        function.blocks().zip(counts.iter().copied()).collect();
    for (block, &count) in function
        .blocks()
        .zip(counts)
        .filter(|&(_, &count)| count >= 32)
    {
        let Some(branch) = block
            .terminator()
            .filter(|last| last.is(Opcode::LLVMBr) || last.is(Opcode::LLVMSwitch))
        else {
            continue;
        };
        let successors: Vec<ir::Block> = branch.successors().collect();
        if successors.len() < 2 {
            continue;
        }
        // The count of a block with one way in is that of the edge. The other edges share the rest.
        let is_exact = |next: &ir::Block| next.value().users().nth(1).is_none();
        let exact: u64 = successors
            .iter()
            .filter(|next| is_exact(next))
            .map(|next| count_of[next])
            .sum();
        let share = count.saturating_sub(exact)
            / successors
                .iter()
                .filter(|next| !is_exact(next))
                .count()
                .max(1) as u64;
        let weight = |next: &ir::Block| {
            if is_exact(next) {
                count_of[next]
            } else {
                share.min(count_of[next])
            }
        };
        let scale = count / (1 << 24) + 1;
        let weights = successors
            .iter()
            .map(|next| (weight(next).min(count) / scale) as u32 + 1);
        branch.set_branch_weights(&weights.collect::<Vec<_>>());
    }
}

/// Makes `call` go to `copy` if its callee is `public`, and as before otherwise.
pub(super) fn try_target_first(call: ir::Value, public: ir::Value, copy: ir::Value) {
    let Some(callee) = call
        .callee()
        .filter(|_| call.is(Opcode::LLVMCall) && !call.is_musttail())
    else {
        return;
    };
    let Some(next) = call.next_instruction() else {
        return;
    };
    let builder = Builder::new(copy.module());
    let (before, other) = (call.block(), call.split_block());
    let (after, usual) = (next.split_block(), other.function().append_block(""));
    let Some(jump) = before.terminator() else {
        return;
    };
    let is_usual = builder
        .before(jump)
        .compare(Predicate::LLVMIntEQ, callee, public);
    builder
        .branch(is_usual, usual, other)
        .set_branch_weights(&[100, 1]);
    jump.erase_instruction();
    let direct = builder.at_end(usual).insert(call.clone_instruction(), "");
    direct.set_callee(copy);
    builder.jump(after);
    if !call.ty().is_void() {
        let result = builder.before(next).phi(call.ty());
        call.replace_all_uses(result);
        result.add_incoming(direct, usual);
        result.add_incoming(call, other);
    }
}

/// Puts guards in the root of a unit.
pub(super) struct Speculator<'a> {
    jit: &'a Jit,
    /// Whether guards are there to be tested, however little they gain.
    is_eager: bool,
    view: &'a View,
    code: &'static Code,
    locals: Locals,
    live: LiveCursor<'a>,
    builder: Builder,
    pub guards: usize,
}

impl<'a> Speculator<'a> {
    /// `None` if the function is too large, or cannot go down from just any point. Nor is a recursive one guarded,
    /// since its outer frames would go on calling the stale code.
    pub fn new(
        jit: &'a Jit,
        view: &'a View,
        code: &'static Code,
        public: ir::Value,
    ) -> Option<Self> {
        let ssa = &*view.ssa;
        let is_obstacle = |value: Value| {
            let effects = ssa.effects(value);
            effects.returns_twice
                || effects.frame_bound
                || view.value(value).callee() == Some(public)
        };
        (view.size().0 <= LARGEST_GUARDED
            && has_plain_values(ssa)
            && !ssa.values().any(is_obstacle))
        .then(|| Self {
            jit,
            is_eager: jit.mode() == Mode::Eager,
            view,
            code,
            locals: Locals::of(view),
            live: LiveCursor::new(ssa),
            builder: Builder::new(view.function.module()),
            guards: 0,
        })
    }

    /// Assumes that `call` goes to `public`, and calls `copy` instead. Returns whether it could.
    pub fn assume_callee(
        &mut self,
        (index, call): (usize, ir::Value),
        public: ir::Value,
        copy: ir::Value,
    ) -> Result<bool, String> {
        let (Some(point), Some(callee)) = (self.view.find(call), call.callee()) else {
            return Ok(false);
        };
        let Some(state) = self.cheap_state(point) else {
            return Ok(false);
        };
        self.rehearse(point)?;
        let jump = Exit::open(self.view, point);
        let differs = self
            .builder
            .before(jump)
            .compare(Predicate::LLVMIntNE, callee, public);
        Exit::branch(&self.builder, jump, differs, [0, 1]);
        self.go_down(point, state, Assumption::Callee(index))?;
        call.set_callee(copy);
        Ok(true)
    }

    /// Puts an exit at the start of each path that has never run. This leaves the view unusable.
    pub fn prune(mut self, counts: &[u64]) -> Result<usize, String> {
        let ssa = &*self.view.ssa;
        let has_run = |block: Block| counts[block.as_u32() as usize] > 0;
        // Frames are in flight, so a block may not have run only because its turn is still to come.
        let is_choice = |&block: &Block| has_run(block) && ssa.successors(block).len() > 1;
        let is_eager = self.is_eager;
        let is_pruned = |&block: &Block| {
            let is_chosen = ssa.predecessors(block).iter().any(is_choice);
            match is_eager {
                // Each loop is to go up by itself, and the code between loops to run optimized.
                true => ssa.is_loop_header(block) || is_chosen && !ends_loop(ssa, block, counts),
                false => is_chosen && is_worth_pruning(ssa, block, counts),
            }
        };
        let pruned: Vec<Block> = ssa
            .blocks()
            .filter(|&block| !has_run(block))
            .filter(is_pruned)
            .collect();
        let choices = pruned
            .iter()
            .flat_map(|&block| ssa.predecessors(block))
            .copied();
        for choice in choices.filter(is_choice).collect::<BTreeSet<_>>() {
            self.rehearse(ssa.terminator(choice))?;
        }
        for block in pruned {
            let point = ssa.start(block);
            if let Some(state) = self.cheap_state(point) {
                let jump = Exit::open(self.view, point);
                let head = jump.block();
                jump.erase_instruction();
                self.builder.at_end(head);
                self.go_down(point, state, Assumption::NeverRuns)?;
            }
        }
        self.view.function.remove_unreachable_blocks();
        Ok(self.guards)
    }

    /// In eager mode, makes the first frame that reaches `point` go down there.
    fn rehearse(&mut self, point: Value) -> Result<(), String> {
        let Some(state) = self.is_eager.then(|| self.cheap_state(point)).flatten() else {
            return Ok(());
        };
        let (builder, types) = (&self.builder, self.builder.types);
        let jump = Exit::open(self.view, point);
        let flag = types.address(address_of(self.jit.arena.put(AtomicU64::new(1))?));
        let is_due = builder.before(jump).load(types.int(64), flag);
        is_due.set_volatile();
        Exit::branch(builder, jump, builder.is_nonzero(is_due), [0, 1]);
        builder.store(types.i64(0), flag).set_volatile();
        self.go_down(point, state, Assumption::Rehearsal)
    }

    /// `None` if a guard here would keep a stack slot out of registers everywhere.
    fn cheap_state(&mut self, point: Value) -> Option<State> {
        let state = State::at(self.view, &self.locals, &mut self.live, point);
        let is_pinned = |(slot, passing)| {
            passing == Passing::AsIs && self.view.value(slot).allocation_size() <= COPY_LIMIT
        };
        let is_cheap = self.is_eager || !state.slots(&self.view.ssa).any(is_pinned);
        is_cheap.then_some(state)
    }

    fn go_down(
        &mut self,
        point: Value,
        state: State,
        assumption: Assumption,
    ) -> Result<(), String> {
        let (builder, types, view) = (&self.builder, self.builder.types, self.view);
        let is_shared = |&(_, passing): &(Value, Passing)| {
            passing != Passing::Unborn
                && !matches!(passing, Passing::Movable(size) if size <= COPY_LIMIT)
        };
        state
            .slots(&view.ssa)
            .filter(is_shared)
            .for_each(|(slot, _)| forget_lifetime(view.value(slot)));
        let guard = Guard::leak(
            self.jit,
            self.code,
            (point, view.number(point)),
            state,
            assumption,
        )?;
        let arguments = [types.address(address_of(guard.shared))];
        let continuation = builder.call(
            types.pointer(),
            types.address(self.jit.executable.entries.fail_guard as usize),
            &arguments,
        );
        continuation.add_attribute("cold");
        continuation.add_attribute("nounwind");
        Exit {
            source: view,
            state: &guard.state,
            copy_limit: COPY_LIMIT,
        }
        .leave(builder, continuation);
        self.guards += 1;
        Ok(())
    }
}

/// Whether the path that starts at `start`, which has never run, is better left to base code.
fn is_worth_pruning(function: &Function, start: Block, counts: &[u64]) -> bool {
    let count = |block: Block| counts[block.as_u32() as usize];
    let mut seen = FxHashSet::from_iter([start]);
    let mut work = vec![start];
    let (mut size, mut calls, mut rejoins) = (0, false, false);
    while size <= SHORT_PATH
        && let Some(block) = work.pop()
    {
        size += function.body(block).count();
        calls |= function
            .body(block)
            .any(|value| function.kind(value) == Kind::Call);
        for &next in function.successors(block) {
            rejoins |= count(next) > 0;
            work.extend((count(next) == 0 && seen.insert(next)).then_some(next));
        }
    }
    let is_short = size <= SHORT_PATH;
    if function.has_pad(start) {
        !is_short
    } else if ends_loop(function, start, counts) {
        false
    } else if !rejoins || calls || !is_short {
        // An exit is as large as a short path that returns.
        !is_short || rejoins
    } else {
        // An exit would stop a loop over arrays from being vectorized.
        !loops_before(function, start, counts)
            .any(|body| walks_memory_without_calls(function, &body))
    }
}

/// The innermost loop of each predecessor that has run.
fn loops_before(
    function: &Function,
    start: Block,
    counts: &[u64],
) -> impl Iterator<Item = FxHashSet<Block>> {
    let origins = function.predecessors(start).iter();
    let origins = origins.filter(|block| counts[block.as_u32() as usize] > 0);
    origins.filter_map(|&origin| function.loops_around(origin).next().map(|(_, body)| body))
}

/// Whether `start` is an ordinary exit of a loop that has not ended yet, but will.
fn ends_loop(function: &Function, start: Block, counts: &[u64]) -> bool {
    let is_left =
        |body: FxHashSet<Block>| !body.contains(&start) && is_only_way_out(function, &body, counts);
    !function.has_pad(start) && loops_before(function, start, counts).any(is_left)
}

fn is_only_way_out(function: &Function, body: &FxHashSet<Block>, counts: &[u64]) -> bool {
    let mut exits = body
        .iter()
        .flat_map(|&block| function.successors(block))
        .filter(|next| !body.contains(next));
    exits.all(|exit| counts[exit.as_u32() as usize] == 0) && body.len() <= 64
}

fn walks_memory_without_calls(function: &Function, body: &FxHashSet<Block>) -> bool {
    let instructions = || body.iter().flat_map(|&block| function.body(block));
    let varies = |address: Value| {
        function.is_instruction(address) && body.contains(&function.block(address))
    };
    instructions().all(|value| function.kind(value) != Kind::Call)
        && instructions().any(|value| {
            matches!(function.kind(value), Kind::Load | Kind::Store)
                && varies(function.address(value))
        })
}
