//! What the code of the tiered JIT calls.

use core::sync::atomic::Ordering::{Acquire, Relaxed};
use core::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};

use crate::process::at;
use crate::{Event, Late, Question, event};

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

/// The ways out of one piece of optimized code.
#[repr(C)]
pub struct Exits {
    /// By safepoint. One that only looks at the flag has no guard.
    pub safepoints: &'static [(Event, Option<&'static Guard>)],
    /// Each is answered with a resumption.
    pub resumptions: &'static [Question],
}

#[repr(C)]
pub struct Guard {
    /// Asked when it first fails, and when its version has failed too often.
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

/// Code is published only once its exits are known.
pub(crate) extern "C" fn go_down(exits: &Late<Exits>, safepoint: u32) {
    let (event, guard) = at(
        exits.get().map_or(&[], |exits| exits.safepoints),
        safepoint as usize,
    );
    event::note(event);
    if let Some(guard) = guard
        && (guard.failures.fetch_add(1, Relaxed) == guard.tolerance || guard.question.latest() == 0)
    {
        guard.question.ask();
    }
}

pub(crate) extern "C" fn find_resumption(exits: &Late<Exits>, index: u32) -> u64 {
    let question = at(
        exits.get().map_or(&[], |exits| exits.resumptions),
        index as usize,
    );
    match question.latest() {
        0 | Question::FAILED => question.ask(),
        known => known,
    }
}
