//! What happens when a guard fails.
//!
//! The frame goes down to a continuation of base, which counts its blocks like any base code. So the
//! next optimized version has seen the new path. Each failed version is withdrawn, and after a few
//! the function is no longer guarded at all, which rules out a loop of deoptimizations.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::time::Instant;

use alacarte_core::{Plan, Value};
use alacarte_llvm::internal::{Continuation, State, View};
use alacarte_resident::{Question, tiers};

use super::base;
use super::optimize::Job;
use crate::Mode;
use crate::compiler::Compiler;
use crate::runtime::Jit;

/// Calls keep going to a version until its guards have failed this often, since base code is slower
/// than a rare failure.
const TOLERANCE: u32 = 8;

/// A function gets no more guards after a few failed versions. Eager ones know next to nothing, and
/// fail at each loop that has yet to run.
pub(super) fn may_guard(jit: &Jit, id: usize) -> bool {
    let most_failures = match jit.mode() {
        Mode::Tiered { osr: true } => 2,
        Mode::Eager => 6,
        _ => 0,
    };
    jit.functions[id].tiers.failures.load(Relaxed) < most_failures
}

/// One optimized version of a function.
pub(super) struct Code {
    pub job: Job,
    failures: &'static AtomicU32,
    has_failed: AtomicBool,
    is_withdrawn: AtomicBool,
}

pub(super) struct Guard {
    code: &'static Code,
    point: Value,
    number: usize,
    pub state: State,
    assumption: Assumption,
    continuation: OnceLock<u64>,
    pub shared: &'static tiers::Guard,
}

#[derive(Clone, Copy)]
pub(super) enum Assumption {
    NeverRuns,
    /// Of the indirect call with this index.
    Callee(usize),
    /// None at all. It stands before a real guard, to go down there once and at no cost to the version.
    Rehearsal,
}

impl Code {
    /// Its guards may fail for as long as the program runs.
    pub fn leak(jit: &Jit, job: Job) -> Result<&'static Self, String> {
        Ok(Box::leak(Box::new(Self {
            job,
            failures: jit.arena.put(AtomicU32::new(0))?,
            has_failed: AtomicBool::new(false),
            is_withdrawn: AtomicBool::new(false),
        })))
    }

    fn note_failure(&self, jit: &Jit, tolerance: u32) {
        let (id, record) = (self.job.function, &jit.functions[self.job.function].tiers);
        if !self.has_failed.swap(true, Relaxed) {
            record.failures.fetch_add(1, Relaxed);
        }
        let is_due = self.job.from_loop.is_some() || self.failures.load(Relaxed) > tolerance;
        if !is_due || self.is_withdrawn.swap(true, Relaxed) {
            return;
        }
        if let (Some(index), Some(profile)) = (self.job.from_loop, record.profile.get()) {
            return profile.loops[index].shared.continuation.store(0, Relaxed);
        }
        match record.base_code.get().filter(|_| jit.mode() != Mode::Eager) {
            Some(&base) => jit.publish(id, base),
            None => jit.withdraw(id),
        }
        record.is_optimized.store(false, Relaxed);
    }
}

impl Guard {
    pub fn leak(
        jit: &Jit,
        code: &'static Code,
        (point, number): (Value, usize),
        state: State,
        assumption: Assumption,
    ) -> Result<&'static Self, String> {
        let is_eager = jit.mode() == Mode::Eager;
        let cause = match assumption {
            Assumption::NeverRuns => "a pruned path was taken",
            Assumption::Rehearsal => "a guard was made to fire",
            Assumption::Callee(_) => "a call had a new target",
        };
        let (id, detail) = (
            code.job.function,
            format_args!("at point {number}, where {cause}"),
        );
        let shared = jit.arena.put(tiers::Guard {
            event: (jit.trace).transition(jit.arena, false, &jit.functions[id].name, detail)?,
            question: Question::default(),
            failures: match assumption {
                Assumption::Rehearsal => jit.arena.put(AtomicU32::new(0))?,
                _ => code.failures,
            },
            tolerance: if is_eager { 0 } else { TOLERANCE },
        })?;
        let guard: &Self = Box::leak(Box::new(Self {
            code,
            point,
            number,
            state,
            assumption,
            continuation: OnceLock::new(),
            shared,
        }));
        jit.listen(&shared.question, id, |jit, compiler| {
            guard.fail(jit, compiler)
        });
        Ok(guard)
    }

    /// Returns the continuation that the guard is to call.
    fn fail(&self, jit: &Jit, compiler: &mut Compiler) -> Result<u64, String> {
        let profile = jit.functions[self.code.job.function].tiers.profile.get();
        if let (Assumption::Callee(call), Some(profile)) = (self.assumption, profile) {
            profile.calls[call].changes.fetch_add(1, Relaxed);
        }
        if !matches!(self.assumption, Assumption::Rehearsal) {
            self.code.note_failure(jit, self.shared.tolerance);
        }
        if let Some(&known) = self.continuation.get() {
            return Ok(known);
        }
        let continuation = compile(jit, compiler, self)?;
        Ok(*self.continuation.get_or_init(|| continuation))
    }
}

fn compile(jit: &Jit, compiler: &mut Compiler, guard: &Guard) -> Result<u64, String> {
    let (began, id) = (Instant::now(), guard.code.job.function);
    let name = &jit.functions[id].name;
    let module = compiler.program.sibling();
    let plain = base::instrumented(jit, compiler, &module, id)?;
    let target = View::read(plain.function);
    let ssa = &plain.ssa;
    let landing = match guard.assumption {
        // The start of the block is before its counter, so the profile sees the new path.
        Assumption::NeverRuns => target
            .find_block(plain.block(ssa.block(guard.point)))
            .map(|block| target.ssa.start(block)),
        Assumption::Callee(_) | Assumption::Rehearsal => target.find(plain.value(guard.point)),
    };
    let continuation = Continuation {
        plan: &Plan::identity(ssa, guard.point),
        versions: &[&plain],
        state: &guard.state,
        target: &target,
        landing: landing.ok_or("the guard's point is gone")?,
        peel_limit: 0,
        copy_limit: 0,
        reuses_frame: false,
    };
    let symbol = jit.symbol(id, "down");
    let function = continuation
        .emit(&symbol)
        .map_err(|missing| missing.to_string())?;
    plain.function.erase_global();
    let code = jit.install(&mut compiler.generator, module, &[function])?[0];
    jit.trace.compiled(
        "base",
        name,
        began,
        format_args!("from point {}", guard.number),
    );
    Ok(code)
}
