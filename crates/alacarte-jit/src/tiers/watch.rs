//! What the background thread has seen of one function's counters.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::profile::Profile;

/// For each of its instructions, a function must have gone this long without a new path, which is a
/// fraction of the time to optimize it. A job waits for at most a few such spans.
const CALM: Duration = Duration::from_micros(10);
const MOST_CALMS: u32 = 5;

#[derive(Clone, Default)]
pub(super) struct Watch {
    pub work: u64,
    pub entries: u64,
    /// The work when the function was last optimized, and when it was last entered in base code.
    pub settled_work: u64,
    pub work_at_entry: u64,
    /// Since when no call has entered base code and no job has been done.
    pub quiet_since: Option<Instant>,
    /// A decaying sum of the work that has run lately.
    pub recent_work: f64,
    loop_counts: Vec<u64>,
    /// The entries when a loop got its continuation. Later calls do little work in base code, but each
    /// makes a transition.
    pub entries_at_continuation: Option<u64>,
    /// The loops that have been found to have no way up.
    pub stuck: Vec<usize>,
    pub has_failed: bool,
    pub is_flattened: bool,
    /// How many paths have run, and since when there has been no new one.
    paths: (usize, Option<Instant>),
    /// Since when a job has been waiting for that to settle.
    pub due_since: Option<Instant>,
}

impl Watch {
    /// A function that is still finding new paths would soon fail its guards.
    pub fn has_settled(&mut self, profile: &Profile, now: Instant) -> bool {
        let calm = CALM * profile.size as u32;
        self.paths.1.is_none_or(|latest| now - latest >= calm)
            || now - *self.due_since.get_or_insert(now) >= calm * MOST_CALMS
    }

    /// Reads the counters. `kept` is the share of the recent work that still counts. Returns the
    /// loop without a continuation that has run most since last time.
    pub fn update(&mut self, profile: &Profile, now: Instant, kept: f64) -> Option<usize> {
        let (work, entries) = (profile.work(), profile.entries());
        let fresh = work.saturating_sub(std::mem::replace(&mut self.work, work));
        self.recent_work = self.recent_work * kept + fresh as f64;
        if std::mem::replace(&mut self.entries, entries) != entries {
            // The first call has done all the work there is. A later one may have only just begun.
            self.work_at_entry = if entries == 1 { 0 } else { work };
            self.quiet_since = None;
        }
        self.quiet_since.get_or_insert(now);
        if fresh == 0 {
            return None;
        }
        if let paths = profile.paths()
            && paths != self.paths.0
        {
            self.paths = (paths, Some(now));
        }
        self.loop_counts.resize(profile.loops.len(), 0);
        let mut hottest = (0, None);
        for (index, (open, seen)) in profile.loops.iter().zip(&mut self.loop_counts).enumerate() {
            let count = profile.count(open.header);
            let trips = count.saturating_sub(std::mem::replace(seen, count));
            if trips > hottest.0
                && open.shared.continuation.load(Relaxed) == 0
                && !self.stuck.contains(&index)
            {
                hottest = (trips, Some(index));
            }
        }
        hottest.1
    }
}
