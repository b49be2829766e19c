//! The background thread, which optimizes.

use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use super::policy::{Policy, Task};
use super::state::Tiers;
use super::{down, flat, flatten, optimize};
use crate::runtime::has_processors_for;
use crate::{COMPILER_STACK, CompileError};

const SHORTEST_NAP: Duration = Duration::from_micros(500);
const STARTING_NAP: Duration = Duration::from_millis(5);
const LONGEST_NAP: Duration = Duration::from_millis(20);
/// Reading the counters takes them out of the program's cache, and longer than a small task does. So the
/// next look comes no sooner than after this many times as long.
const PATIENCE: u32 = 16;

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
        let (began, tasks) = (Instant::now(), policy.choose());
        let pause = began.elapsed() * PATIENCE;
        if tasks.is_empty() {
            thread::sleep(nap.max(pause.min(LONGEST_NAP)));
            nap = (nap + nap / 8).min(LONGEST_NAP);
            continue;
        }
        nap = SHORTEST_NAP;
        tiers.note_busy_threads(1);
        let compiler = match &mut compiler {
            Some(known) => known,
            None => compiler.insert(tiers.second_compiler()?),
        };
        let began = Instant::now();
        for task in tasks {
            if !policy.is_still_due(task) {
                continue;
            }
            log::debug!("the next task is {task:?}");
            let outcome = match task {
                Task::Flatten(id) => flatten::run(tiers, compiler, id),
                Task::Optimize(job) => optimize::run(tiers, compiler, job).map(|done| {
                    down::prepare(tiers, compiler, &done.ways_down);
                    done.inlined
                }),
            };
            if let Err(cause) = &outcome {
                tiers.stay(task.function(), cause);
            }
            let inlined = outcome.map(|ids| flat::absorbed(compiler, ids));
            policy.finished(task, inlined.as_deref().ok());
            if began.elapsed() > pause {
                break;
            }
        }
        tiers.note_busy_threads(0);
    }
}
