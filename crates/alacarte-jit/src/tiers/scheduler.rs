//! The background thread, and its choice of what to optimize next.

use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use super::optimize::{Backend, Job};
use super::prefetch::Prefetcher;
use super::profile::Profile;
use crate::compiler::Compiler;
use crate::process;
use crate::runtime::Jit;

/// A function is hot once base code has run this many instructions for each that it has. That is a
/// small part of the time it takes to optimize it, but a processor is assumed to be spare.
const HOT: u64 = 2_000;
/// Even the smallest job costs about as much as this many instructions.
const OVERHEAD: u64 = 60;
/// A call that runs this many instructions for each of the function's is worth leaving in mid-flight.
const LONG_CALL: u64 = 10_000;

/// Smaller programs gain less from compiling ahead than a second compiler costs to set up.
const PREFETCH_FUNCTIONS: usize = 16;
/// For this long after a first call had to wait, compiling ahead comes before optimizing.
const STARTING: Duration = Duration::from_millis(3);
/// After this long it stops altogether.
const SETTLED: Duration = Duration::from_millis(50);

const SHORTEST_NAP: Duration = Duration::from_micros(500);
const LONGEST_NAP: Duration = Duration::from_millis(20);
const STACK: usize = 256 << 20;

/// If no thread can be had, the program simply stays in base code.
pub(crate) fn start(jit: &'static Jit) {
    let thread = thread::Builder::new()
        .name("alacarte-opt".into())
        .stack_size(STACK);
    let work = move || {
        serve(jit).inspect_err(|cause| jit.trace.event("stay", "all", format_args!("{cause}")))
    };
    process::unnoticed(|| drop(thread.spawn(work)));
}

/// What the scheduler remembers of one function.
#[derive(Clone, Default)]
struct Watch {
    /// The counters when the function was last optimized.
    settled: Reading,
    /// The counters at the last look, and the counts of its loops then.
    latest: Reading,
    loop_counts: Vec<u64>,
    /// Decaying sums of what has run lately.
    recent: Reading,
    /// Later calls should find optimized code too, once there is nothing better to do.
    wants_entry: bool,
    /// The loops that have been found to have no way up.
    stuck: Vec<usize>,
    has_failed: bool,
}

#[derive(Clone, Copy, Default)]
struct Reading {
    work: u64,
    entries: u64,
}

fn serve(jit: &'static Jit) -> Result<(), String> {
    let mut watches = vec![Watch::default(); jit.functions.len()];
    let has_spare_processor = thread::available_parallelism().is_ok_and(|count| count.get() > 1);
    let mut prefetcher = (has_spare_processor && jit.functions.len() >= PREFETCH_FUNCTIONS)
        .then(|| Prefetcher::new(jit));
    let own_compiler = || {
        let blueprint = jit.compiler().blueprint();
        Compiler::from_blueprint(blueprint)
    };
    let (mut compiler, mut backend) = (None, None);
    let (mut waits, mut latest_wait) = (0, Instant::now());
    let mut nap = SHORTEST_NAP;
    loop {
        if std::mem::replace(&mut waits, jit.waits.load(Relaxed)) != waits {
            latest_wait = Instant::now();
        }
        let mut prefetch = |compiler: &mut Option<Compiler>, within: Duration| match &mut prefetcher
        {
            Some(prefetcher) if latest_wait.elapsed() < within => {
                made(compiler, own_compiler).map(|compiler| prefetcher.step(jit, compiler))
            }
            _ => Ok(false),
        };
        if prefetch(&mut compiler, STARTING)? {
            continue;
        }
        let Some(job) = choose(jit, &mut watches) else {
            if !prefetch(&mut compiler, SETTLED)? {
                thread::sleep(nap);
                nap = (nap + nap / 8).min(LONGEST_NAP);
            }
            if nap == LONGEST_NAP && process::is_last_thread() {
                return Ok(());
            }
            continue;
        };
        nap = SHORTEST_NAP;
        let outcome =
            made(&mut backend, Backend::new)?.run(jit, made(&mut compiler, own_compiler)?, job);
        let (function, watch) = (&jit.functions[job.function], &mut watches[job.function]);
        if let Err(cause) = &outcome {
            jit.trace
                .event("stay", &function.name, format_args!("{cause}"));
            match job.from_loop {
                Some(index) => watch.stuck.push(index),
                None => watch.has_failed = true,
            }
        }
        watch.settled = function
            .tiers
            .profile
            .get()
            .map(Reading::of)
            .unwrap_or_default();
        watch.wants_entry = job.from_loop.is_some() && job.function != jit.startup.main;
    }
}

fn made<T>(
    slot: &mut Option<T>,
    make: impl FnOnce() -> Result<T, String>,
) -> Result<&mut T, String> {
    Ok(match slot {
        Some(known) => known,
        None => slot.insert(make()?),
    })
}

/// The job that saves the most time for what it costs.
fn choose(jit: &Jit, watches: &mut [Watch]) -> Option<Job> {
    let mut best: Option<(f64, Job)> = None;
    for (id, (function, watch)) in jit.functions.iter().zip(watches).enumerate() {
        let Some(profile) = function.tiers.profile.get() else {
            continue;
        };
        let hottest_loop = watch.update(profile);
        let cost = profile.size as u64 + OVERHEAD;
        let work = watch.latest.work.saturating_sub(watch.settled.work);
        let needs_entry = !function.tiers.is_optimized.load(Relaxed)
            && !watch.has_failed
            && id != jit.startup.main;
        let is_long_call = watch.recent.work / watch.recent.entries.max(1) >= LONG_CALL * cost
            || watch.recent.entries == 0;
        let from_loop = hottest_loop.filter(|_| is_long_call || !needs_entry);
        // A frame that is left over from before the function was optimized will usually end soon.
        let threshold = if needs_entry || id == jit.startup.main {
            HOT
        } else {
            LONG_CALL
        };
        let benefit = match from_loop.is_some() || needs_entry {
            true if work >= threshold * cost => watch.recent.work as f64 / cost as f64,
            _ if needs_entry && watch.wants_entry => {
                best.get_or_insert((
                    0.0,
                    Job {
                        function: id,
                        from_loop: None,
                    },
                ));
                continue;
            }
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
    best.map(|(_, job)| job)
}

impl Reading {
    fn of(profile: &Profile) -> Self {
        Self {
            work: profile.work(),
            entries: profile.entries(),
        }
    }
}

impl Watch {
    /// Reads the counters. Returns the loop without a continuation that has run most since last time.
    fn update(&mut self, profile: &Profile) -> Option<usize> {
        let before = std::mem::replace(&mut self.latest, Reading::of(profile));
        let decay =
            |sum: u64, now: u64, before: u64| sum - sum.div_ceil(8) + now.saturating_sub(before);
        self.recent.work = decay(self.recent.work, self.latest.work, before.work);
        self.recent.entries = decay(self.recent.entries, self.latest.entries, before.entries);
        self.loop_counts.resize(profile.loops.len(), 0);
        let mut hottest = (0, None);
        for (index, (open, seen)) in profile.loops.iter().zip(&mut self.loop_counts).enumerate() {
            let count = profile.count(open.header);
            let trips = count.saturating_sub(std::mem::replace(seen, count));
            if trips > hottest.0
                && open.continuation.load(Relaxed) == 0
                && !self.stuck.contains(&index)
            {
                hottest = (trips, Some(index));
            }
        }
        hottest.1
    }
}
