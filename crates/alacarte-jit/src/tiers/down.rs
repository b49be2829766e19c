//! What happens when a guard fails.
//!
//! The frame goes down to base, and so does each that it was inlined into. That code counts its
//! blocks like any base code, so the next optimized version has seen the new path, and its loops
//! lead up again. Each failed version is withdrawn, and after a few the function is no longer
//! guarded at all, which rules out a loop of deoptimizations.

use std::sync::atomic::Ordering::Relaxed;

use super::base;
use super::guards::WayDown;
use super::pruning::LARGE;
use super::state::{Guard, Guess, Tiers};
use crate::Compiler;

/// Makes the resumptions of large functions now. An interpreter would otherwise stand still for tens of
/// milliseconds at its first new opcode. One that fails is reported when it is asked for.
pub(super) fn prepare(tiers: &Tiers, compiler: &mut Compiler, ways: &[WayDown]) {
    for way in ways {
        if (tiers.profile(way.function)).is_some_and(|profile| profile.size > LARGE)
            && let Ok(code) = base::resume(tiers, compiler, way.function, way.resumption)
        {
            way.question.answer_ahead(code);
        }
    }
}

/// Returns an answer that is not zero.
pub(super) fn note(tiers: &Tiers, guard: &Guard) -> u64 {
    let profile = tiers.profile(guard.function);
    let surprise = profile.and_then(|profile| match guard.guess {
        // The frame may land after the block's own counter.
        Guess::NeverRuns(block) => Some(profile.counter(block)),
        Guess::Callee(call, _) => Some(&profile.calls[call].changes),
        Guess::Forced => None,
    });
    if let Some(counter) = surprise {
        counter.fetch_add(1, Relaxed);
        note_failure(tiers, guard);
    }
    1
}

fn note_failure(tiers: &Tiers, guard: &Guard) {
    let (code, tolerance) = (guard.code, guard.shared.tolerance);
    let (id, record) = (code.job.function, &tiers.records[code.job.function]);
    if !code.has_failed.swap(true, Relaxed) {
        record.failures.fetch_add(1, Relaxed);
        // Its other callers would assume the same of it.
        (tiers.records[guard.function].failures).fetch_add((guard.function != id).into(), Relaxed);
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
    match record.base_code().filter(|_| !tiers.is_eager()) {
        Some(base) => tiers.publish(id, base),
        None => tiers.withdraw(id),
    }
    record.is_optimized.store(false, Relaxed);
}
