//! What the code of the tiered JIT calls.

use core::sync::atomic::Ordering::{Acquire, Relaxed};
use core::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};

use crate::{Event, Question, event};

/// An open OSR point at the start of a loop header.
#[derive(Default)]
#[repr(C)]
pub struct LoopCell {
    /// The continuation to leave for, or zero.
    pub continuation: AtomicU64,
    /// Answered with a continuation, or with zero if there will be none.
    pub question: Question,
    has_begun: AtomicBool,
    is_stuck: AtomicBool,
}

#[repr(C)]
pub struct Guard {
    pub event: Event,
    /// Answered with the continuation.
    pub question: Question,
    /// How often the guards of this one's version have failed.
    pub failures: &'static AtomicU32,
    /// After this many failures the compiler is to hear of the next.
    pub tolerance: u32,
}

/// For eager base code, which waits for its continuation at its first back edge. Zero means stay.
pub(crate) extern "C" fn leave_loop(open: &LoopCell) -> u64 {
    match open.continuation.load(Acquire) {
        0 if open.has_begun.swap(true, Relaxed) && !open.is_stuck.load(Relaxed) => {
            let continuation = open.question.ask();
            open.is_stuck.store(continuation == 0, Relaxed);
            continuation
        }
        continuation => continuation,
    }
}

/// Returns the continuation that the guard is to call.
pub(crate) extern "C" fn fail_guard(guard: &Guard) -> u64 {
    event::note(&guard.event);
    let earlier = guard.failures.fetch_add(1, Relaxed);
    match guard.question.latest() {
        0 | Question::FAILED => guard.question.ask(),
        _ if earlier == guard.tolerance => guard.question.ask(),
        known => known,
    }
}
