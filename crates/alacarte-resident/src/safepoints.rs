//! Decides when the safepoints of a whole optimized program fire, for `verify` and at random.
//!
//! Each safepoint counts a word down as it is passed, and fires when that reaches zero.

use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicU32, AtomicU64};

use crate::process::at;
use crate::{Event, event, random};

#[repr(C)]
pub struct Countdowns {
    /// These three are by safepoint.
    pub words: &'static [AtomicU64],
    pub events: &'static [Event],
    pub firings: &'static [AtomicU32],
    /// The safepoints that have fired, in the order of their first firings, and their count.
    pub order: &'static [AtomicU32],
    pub fired: AtomicU32,
    /// How often a safepoint is wound up again, and for how many arrivals.
    pub repeats: AtomicU32,
    pub gap: AtomicU64,
    /// With a seed, the gaps are random instead, and grow.
    pub seed: Option<u64>,
}

impl Countdowns {
    /// The longest first gap of a random run.
    pub const FIRST_GAP: u64 = 8;
}

pub(crate) extern "C" fn leave(countdowns: &Countdowns, safepoint: u32) {
    let index = safepoint as usize;
    event::note(at(countdowns.events, index));
    let earlier = at(countdowns.firings, index).fetch_add(1, Relaxed);
    if earlier == 0 {
        at(
            countdowns.order,
            countdowns.fired.fetch_add(1, Relaxed) as usize,
        )
        .store(safepoint, Relaxed);
    }
    let gap = match countdowns.seed {
        // A frame that goes down stays down, and in a recursion each leaves its optimized one behind.
        Some(seed) => 1 + random::draw(seed, Countdowns::FIRST_GAP << (earlier / 8).min(48)),
        None if earlier < countdowns.repeats.load(Relaxed) => countdowns.gap.load(Relaxed),
        None => return,
    };
    at(countdowns.words, index).store(gap, Relaxed);
}
