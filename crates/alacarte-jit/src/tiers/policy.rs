//! Chooses what to optimize next, from the counters of base code.
//!
//! Work is measured in instructions that base code has run, and a job's cost by the size of its
//! [scope](super::scopes). Optimizing one instruction takes about as long as running 100,000. The
//! thresholds are below that, because the optimizer has a processor of its own. They are not far below,
//! because two processors share caches and often a core.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::profile::Profile;
use super::scopes::Scopes;
use super::state::{Job, Tiers};
use super::watch::Watch;

/// Even the smallest job costs about as much as this many instructions.
const OVERHEAD: u64 = 60;
/// In the order of jobs each counts as this much larger still. A small function is soon inlined into a
/// larger one anyway, which would make its own job a waste.
const HEAD_START: u64 = 600;
/// Going up costs as much work as this, if what the continuation's own loops miss out on is included.
const TRANSITION: u64 = 200;
/// Work for each unit of cost: at which a function is hot,
const HOT: u64 = 20_000;
/// at which `main` is worth leaving in mid-flight,
const LONG_MAIN: u64 = 2_000;
/// at which one of the first calls of another function is,
const LONG_FIRST_CALL: u64 = 10_000;
/// and at which any call is, although it may end before the continuation is ready.
const LONG_CALL: u64 = 60_000;
/// Flattening a function costs this many times less than optimizing it. For a large one that does not
/// hold, since each of its loops needs an exit.
const CHEAPER: f64 = 12.0;
const LARGEST_FLATTENED: usize = 3000;
/// A frame that has looped for this long goes up when there is nothing better to do, even if nearly
/// all its time is spent in its callees.
const LINGERING: Duration = Duration::from_millis(250);

/// After this time, work counts half for what is to come.
const HALF_LIFE: Duration = Duration::from_millis(50);

#[derive(Clone, Copy, Debug)]
pub(super) enum Task {
    Flatten(usize),
    Optimize(Job),
}

impl Task {
    pub fn function(self) -> usize {
        match self {
            Self::Flatten(id) => id,
            Self::Optimize(job) => job.function,
        }
    }
}

pub(super) struct Policy {
    tiers: &'static Tiers,
    /// By id.
    watches: Vec<Watch>,
    latest_look: Instant,
}

impl Policy {
    pub fn new(tiers: &'static Tiers) -> Self {
        Self {
            tiers,
            watches: vec![Watch::default(); tiers.functions.len()],
            latest_look: Instant::now(),
        }
    }

    /// The tasks that are due, first those that save the most time for what they cost.
    pub fn choose(&mut self) -> Vec<Task> {
        let (now, mut scopes) = (Instant::now(), Scopes::new(self.tiers));
        let elapsed = now - std::mem::replace(&mut self.latest_look, now);
        let kept = 0.5_f64.powf(elapsed.div_duration_f64(HALF_LIFE));
        let tasks =
            (0..self.watches.len()).filter_map(|id| self.propose(id, &mut scopes, (now, kept)));
        let mut tasks: Vec<_> = tasks.collect();
        tasks.sort_by(|first, second| second.0.total_cmp(&first.0));
        tasks.into_iter().map(|(_, task)| task).collect()
    }

    /// Whether no other task has taken the function in since this one was chosen.
    pub fn is_still_due(&self, task: Task) -> bool {
        self.watches[task.function()].recent_work > 0.0
    }

    /// The job that a function is due for, with its benefit.
    fn propose(
        &mut self,
        id: usize,
        scopes: &mut Scopes<'_>,
        (now, kept): (Instant, f64),
    ) -> Option<(f64, Task)> {
        let (profile, watch) = (self.tiers.profile(id)?, &mut self.watches[id]);
        let hottest_loop = watch.update(profile, now, kept);
        let is_main = watch.entries == 1 && self.tiers.functions[id].name == "main";
        let needs_entry =
            !self.tiers.records[id].is_optimized.load(Relaxed) && !watch.has_failed && !is_main;
        if watch.recent_work < 1.0 || !needs_entry && hottest_loop.is_none() {
            return None;
        }
        let scope = scopes.of(id)?;
        let (cost, reach) = (scope.size + OVERHEAD, scope.work / scope.own_work);
        let since =
            |earlier: u64| (watch.work.saturating_sub(earlier) as f64 * reach) as u64 / cost;
        let work = since(watch.settled_work);
        let (flat_reach, may_flatten) = (
            scope.flat_work / scope.own_work,
            needs_entry && !watch.is_flattened && watch.entries > 1,
        );
        let gain = |work: f64| work * flat_reach * CHEAPER;
        if may_flatten
            && flat_reach >= 1.0
            && profile.size <= LARGEST_FLATTENED
            && gain(watch.work as f64) as u64 / cost >= HOT
        {
            let urgency = gain(watch.recent_work) / (cost + HEAD_START) as f64;
            return Some((urgency, Task::Flatten(id)));
        }
        let in_one_call = work.min(since(watch.work_at_entry));
        let transitions =
            (watch.entries_at_continuation).map_or(0, |then| watch.entries.saturating_sub(then));
        let is_first_call = watch.entries <= 2 && needs_entry;
        let long_call = match (is_main, is_first_call) {
            (true, _) => LONG_MAIN,
            (_, true) => LONG_FIRST_CALL,
            _ => LONG_CALL,
        };
        let lingers = (watch.quiet_since).is_some_and(|since| now - since >= LINGERING);
        let urgency = watch.recent_work * reach / (cost + HEAD_START) as f64;
        let (benefit, from_loop) = match hottest_loop {
            Some(_) if in_one_call >= long_call => (urgency, hottest_loop),
            // A little longer will tell which of the two it needs.
            Some(_) if is_first_call && !lingers => return None,
            _ if needs_entry && work + transitions * TRANSITION / cost >= HOT => (urgency, None),
            Some(_) if lingers => (-(cost as f64), hottest_loop),
            _ => return None,
        };
        let job = Job {
            function: id,
            from_loop,
        };
        watch
            .has_settled(profile, now)
            .then_some((benefit, Task::Optimize(job)))
    }

    /// Time in which the program waits for base code is no sign that a frame lingers.
    pub fn wait(&mut self) {
        self.watches
            .iter_mut()
            .for_each(|watch| watch.quiet_since = None);
    }

    /// `inlined` has the callees that the new code has taken in, unless the task has failed.
    pub fn finished(&mut self, task: Task, inlined: Option<&[usize]>) {
        // How much work they have left is yet to be seen.
        for &id in inlined.unwrap_or_default() {
            let watch = &mut self.watches[id];
            watch.work = self.tiers.profile(id).map_or(0, Profile::work);
            (watch.settled_work, watch.recent_work) = (watch.work, 0.0);
        }
        let watch = &mut self.watches[task.function()];
        let Task::Optimize(job) = task else {
            watch.is_flattened = true;
            return;
        };
        match job.from_loop {
            _ if inlined.is_some() => {}
            Some(index) => watch.stuck.push(index),
            None => watch.has_failed = true,
        }
        watch.settled_work = self.tiers.profile(job.function).map_or(0, Profile::work);
        (watch.quiet_since, watch.due_since) = (None, None);
        watch.entries_at_continuation = job.from_loop.map(|_| watch.entries);
    }
}
