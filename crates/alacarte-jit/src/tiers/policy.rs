//! Chooses what to optimize next, from the counters of base code.
//!
//! Work is measured in instructions that base code has run, and a job's cost by the size of its
//! function. Optimizing one instruction takes about as long as running 100,000. The thresholds are
//! far below that, because a processor is assumed to be spare.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::profile::Profile;
use super::state::{Job, Tiers};

/// Even the smallest job costs about as much as this many instructions.
const OVERHEAD: u64 = 60;
/// Work for each unit of cost: at which a function is hot,
const HOT: u64 = 2_000;
/// at which one of its first calls is worth leaving in mid-flight,
const LONG_FIRST_CALL: u64 = 10_000;
/// and at which any call is, although it may end before the continuation is ready.
const LONG_CALL: u64 = 60_000;
/// A frame that has looped for this long goes up when there is nothing better to do, even if nearly
/// all its time is spent in its callees.
const LINGERING: Duration = Duration::from_millis(250);

pub(super) struct Policy {
    tiers: &'static Tiers,
    /// By id.
    watches: Vec<Watch>,
}

#[derive(Clone, Default)]
struct Watch {
    work: u64,
    entries: u64,
    /// The work when the function was last optimized, and when it was last entered in base code.
    settled_work: u64,
    work_at_entry: u64,
    /// Since when no call has entered base code and no job has been done.
    quiet_since: Option<Instant>,
    /// A decaying sum of the work that has run lately.
    recent_work: f64,
    loop_counts: Vec<u64>,
    /// Later calls should find optimized code too, although a continuation keeps it from being hot.
    wants_entry: bool,
    /// The loops that have been found to have no way up.
    stuck: Vec<usize>,
    has_failed: bool,
}

impl Policy {
    pub fn new(tiers: &'static Tiers) -> Self {
        Self {
            tiers,
            watches: vec![Watch::default(); tiers.functions.len()],
        }
    }

    /// The job that saves the most time for what it costs.
    pub fn choose(&mut self) -> Option<Job> {
        let now = Instant::now();
        let mut best: Option<(f64, Job)> = None;
        for (id, (function, watch)) in self
            .tiers
            .functions
            .iter()
            .zip(&mut self.watches)
            .enumerate()
        {
            let Some(profile) = self.tiers.profile(id) else {
                continue;
            };
            let hottest_loop = watch.update(profile, now);
            let is_main = watch.entries == 1 && function.name == "main";
            let needs_entry =
                !self.tiers.records[id].is_optimized.load(Relaxed) && !watch.has_failed && !is_main;
            let cost = profile.size as u64 + OVERHEAD;
            let work = watch.work.saturating_sub(watch.settled_work) / cost;
            let in_one_call = work.min(watch.work.saturating_sub(watch.work_at_entry) / cost);
            let is_first_call = watch.entries <= 2 && needs_entry;
            let long_call = if is_main {
                HOT
            } else if is_first_call {
                LONG_FIRST_CALL
            } else {
                LONG_CALL
            };
            let lingers = watch
                .quiet_since
                .is_some_and(|since| now - since >= LINGERING);
            let urgency = watch.recent_work / cost as f64;
            let (benefit, from_loop) = match hottest_loop {
                Some(_) if in_one_call >= long_call => (urgency, hottest_loop),
                // A little longer will tell which of the two it needs.
                Some(_) if is_first_call && !lingers => continue,
                _ if needs_entry && work >= HOT => (urgency, None),
                _ if needs_entry && watch.wants_entry => (0.0, None),
                Some(_) if lingers => (-(cost as f64), hottest_loop),
                _ => continue,
            };
            if best.is_none_or(|(known, _)| benefit > known) {
                best = Some((
                    benefit,
                    Job {
                        function: id,
                        from_loop,
                    },
                ));
            }
        }
        let (benefit, job) = best?;
        log::debug!("the next job is {job:?}, with a benefit of {benefit:.1}");
        Some(job)
    }

    pub fn finished(&mut self, job: Job, succeeded: bool) {
        let watch = &mut self.watches[job.function];
        match job.from_loop {
            _ if succeeded => {}
            Some(index) => watch.stuck.push(index),
            None => watch.has_failed = true,
        }
        watch.settled_work = self.tiers.profile(job.function).map_or(0, Profile::work);
        watch.quiet_since = None;
        watch.wants_entry = job.from_loop.is_some();
    }
}

impl Watch {
    /// Reads the counters. Returns the loop without a continuation that has run most since last time.
    fn update(&mut self, profile: &Profile, now: Instant) -> Option<usize> {
        let (work, entries) = (profile.work(), profile.entries());
        let fresh = work.saturating_sub(std::mem::replace(&mut self.work, work));
        self.recent_work = self.recent_work * 0.875 + fresh as f64;
        if std::mem::replace(&mut self.entries, entries) != entries {
            // The first call has done all the work there is. A later one may have only just begun.
            self.work_at_entry = if entries == 1 { 0 } else { work };
            self.quiet_since = None;
        }
        self.quiet_since.get_or_insert(now);
        if fresh == 0 {
            return None;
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
