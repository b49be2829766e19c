//! What happens when a guard fails.
//!
//! The frame goes down to a continuation of base, which counts its blocks like any base code. So the
//! next optimized version has seen the new path. Each failed version is withdrawn, and after a few
//! the function is no longer guarded at all, which rules out a loop of deoptimizations.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Instant;

use alacarte_core::{Plan, Value};
use alacarte_llvm::internal::{Continuation, State, View};

use super::base;
use crate::compiler::Compiler;
use crate::runtime::Jit;

/// After this many failed versions a function gets no more guards.
pub(super) const MOST_FAILURES: u32 = 2;
/// Calls keep going to a version until its guards have failed this often, since base code is slower
/// than a rare failure.
const TOLERANCE: u32 = 8;

/// One optimized version of a function.
pub(super) struct Code {
    pub function: usize,
    /// The loop that it is entered from, or `None` if calls enter it.
    pub from_loop: Option<usize>,
    pub failures: AtomicU32,
}

pub(super) struct Guard {
    code: &'static Code,
    point: Value,
    number: usize,
    pub state: State,
    assumption: Assumption,
    continuation: OnceLock<u64>,
}

#[derive(Clone, Copy)]
pub(super) enum Assumption {
    NeverRuns,
    /// Of the indirect call with this index.
    Callee(usize),
}

impl Guard {
    /// Generated code holds the guard's address for as long as the process lives.
    pub fn leak(
        code: &'static Code,
        point: Value,
        number: usize,
        state: State,
        assumption: Assumption,
    ) -> &'static Self {
        Box::leak(Box::new(Self {
            code,
            point,
            number,
            state,
            assumption,
            continuation: OnceLock::new(),
        }))
    }
}

/// Returns the continuation that the guard is to call.
pub(super) extern "C" fn fail_guard(guard: &'static Guard) -> u64 {
    let (jit, code) = (Jit::get(), guard.code);
    let function = &jit.functions[code.function];
    let cause = match guard.assumption {
        Assumption::NeverRuns => "a pruned path was taken",
        Assumption::Callee(call) => {
            function
                .tiers
                .profile
                .get()
                .inspect(|profile| _ = profile.calls[call].changes.fetch_add(1, Relaxed));
            "a call had a new target"
        }
    };
    jit.down.fetch_add(1, Relaxed);
    jit.trace.event(
        "down",
        &function.name,
        format_args!("at point {}, where {cause}", guard.number),
    );
    let earlier = code.failures.fetch_add(1, Relaxed);
    if earlier == 0 {
        function.tiers.failures.fetch_add(1, Relaxed);
    }
    match (
        code.from_loop,
        function.tiers.profile.get(),
        function.first_code.get(),
    ) {
        (Some(index), Some(profile), _) if earlier == 0 => {
            profile.loops[index].continuation.store(0, Relaxed)
        }
        (None, _, Some(&base)) if earlier == TOLERANCE => {
            function.stub.redirect(base);
            function.tiers.is_optimized.store(false, Relaxed);
        }
        _ => {}
    }
    guard.continuation.get().copied().unwrap_or_else(|| {
        let continuation = jit.interrupt(code.function, |compiler| compile(jit, compiler, guard));
        *guard.continuation.get_or_init(|| continuation)
    })
}

fn compile(jit: &Jit, compiler: &mut Compiler, guard: &Guard) -> Result<u64, String> {
    let (began, id) = (Instant::now(), guard.code.function);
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
        Assumption::Callee(_) => target.find(plain.value(guard.point)),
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
