//! The background thread, which optimizes.

use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use super::optimize;
use super::policy::Policy;
use super::state::Tiers;
use crate::runtime::has_processors_for;
use crate::{COMPILER_STACK, CompileError};

const SHORTEST_NAP: Duration = Duration::from_micros(500);
const STARTING_NAP: Duration = Duration::from_millis(5);
const LONGEST_NAP: Duration = Duration::from_millis(20);

/// If no thread can be had, the program simply stays in base code.
pub(crate) fn start(tiers: &'static Tiers) {
    let thread = thread::Builder::new()
        .name("alacarte-opt".into())
        .stack_size(COMPILER_STACK);
    let work = move || {
        serve(tiers).inspect_err(|cause| tiers.trace.event("stay", "all", format_args!("{cause}")))
    };
    drop(thread.spawn(work));
}

fn serve(tiers: &'static Tiers) -> Result<(), CompileError> {
    let (mut policy, mut compiler, mut nap) = (Policy::new(tiers), None, SHORTEST_NAP);
    let mut latest = (Instant::now(), 0);
    loop {
        // A program that is starting keeps two processors busy, and has yet to show what is hot.
        let (since, before) =
            std::mem::replace(&mut latest, (Instant::now(), tiers.waited.load(Relaxed)));
        let is_starting = Duration::from_nanos(latest.1 - before) * 3 > since.elapsed();
        if is_starting && !has_processors_for(1) {
            policy.wait();
            thread::sleep(STARTING_NAP);
            continue;
        }
        let Some(job) = policy.choose() else {
            thread::sleep(nap);
            nap = (nap + nap / 8).min(LONGEST_NAP);
            continue;
        };
        nap = SHORTEST_NAP;
        tiers.note_busy_threads(1);
        let compiler = match &mut compiler {
            Some(known) => known,
            None => compiler.insert(tiers.second_compiler()?),
        };
        let outcome = optimize::run(tiers, compiler, job);
        if let Err(cause) = &outcome {
            tiers.stay(job.function, cause);
        }
        tiers.note_busy_threads(0);
        policy.finished(job, outcome.ok().as_ref().map(|done| &done.inlined[..]));
    }
}
