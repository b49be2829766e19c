//! What happens when a guard fails.
//!
//! The frame goes down to a continuation of base, which counts its blocks like any base code. So the
//! next optimized version has seen the new path. Each failed version is withdrawn, and after a few
//! the function is no longer guarded at all, which rules out a loop of deoptimizations.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use super::base;
use super::state::{Guard, Guess, Optimized, Tiers};
use crate::Compiler;
use crate::runtime::Answer;

/// Returns the continuation that the guard is to call.
pub(super) fn fail(tiers: &Tiers, compiler: &mut Compiler, guard: &Guard) -> Answer {
    let profile = tiers.profile(guard.code.job.function);
    let surprise = profile.and_then(|profile| match guard.guess {
        // The frame may land after the block's own counter.
        Guess::NeverRuns(block) => Some(profile.counter(block)),
        Guess::Callee(call, _) => Some(&profile.calls[call].changes),
        Guess::Forced => None,
    });
    if let Some(counter) = surprise {
        counter.fetch_add(1, Relaxed);
        note_failure(tiers, guard.code, guard.shared.tolerance);
    }
    if let Some(&known) = guard.continuation.get() {
        return Ok(known);
    }
    let continuation = compile(tiers, compiler, guard)?;
    Ok(*guard.continuation.get_or_init(|| continuation))
}

fn note_failure(tiers: &Tiers, code: &Optimized, tolerance: u32) {
    let (id, record) = (code.job.function, &tiers.records[code.job.function]);
    if !code.has_failed.swap(true, Relaxed) {
        record.failures.fetch_add(1, Relaxed);
    }
    let is_due = code.job.from_loop.is_some() || code.failures.load(Relaxed) > tolerance;
    if !is_due || code.is_withdrawn.swap(true, Relaxed) {
        return;
    }
    log::debug!(
        "withdrawing the optimized code of `{}`",
        tiers.functions[id].name
    );
    if let Some(open) = tiers.open_loop(code.job) {
        return open.shared.continuation.store(0, Relaxed);
    }
    match record.base_code.get().filter(|_| !tiers.is_eager()) {
        Some(&base) => tiers.publish(id, base),
        None => tiers.withdraw(id),
    }
    record.is_optimized.store(false, Relaxed);
}

fn compile(tiers: &Tiers, compiler: &mut Compiler, guard: &Guard) -> Answer {
    let (began, id) = (Instant::now(), guard.code.job.function);
    let module = compiler.program.sibling();
    let function = base::for_exit(tiers, compiler, &module, id, &guard.exit)?;
    let code = tiers.install(&mut compiler.generator, module, &[function])?[0];
    let detail = format_args!("from point {}", guard.exit.landing().number());
    (tiers.trace).compiled("base", &tiers.functions[id].name, began, detail);
    Ok(code)
}
