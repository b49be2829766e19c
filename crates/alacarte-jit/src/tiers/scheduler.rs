//! The background thread, which compiles ahead and optimizes.

use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use super::optimize;
use super::policy::Policy;
use super::prefetch::Prefetcher;
use crate::Mode;
use crate::compiler::Compiler;
use crate::runtime::{COMPILER_STACK, Jit};

/// Smaller programs gain less from compiling ahead than a second compiler costs to set up.
const PREFETCH_FUNCTIONS: usize = 16;
/// For this long after a first call had to wait, compiling ahead comes before optimizing.
const STARTING: Duration = Duration::from_millis(3);
/// After this long it stops altogether.
const SETTLED: Duration = Duration::from_millis(50);

const SHORTEST_NAP: Duration = Duration::from_micros(500);
const LONGEST_NAP: Duration = Duration::from_millis(20);

pub(crate) fn compiles_ahead(mode: Mode, functions: usize) -> bool {
    let has_spare_processor = || thread::available_parallelism().is_ok_and(|count| count.get() > 1);
    matches!(mode, Mode::Tiered { .. }) && functions >= PREFETCH_FUNCTIONS && has_spare_processor()
}

/// If no thread can be had, the program simply stays in base code.
pub(crate) fn start(jit: &'static Jit) {
    let thread = thread::Builder::new()
        .name("alacarte-opt".into())
        .stack_size(COMPILER_STACK);
    let work = move || {
        serve(jit).inspect_err(|cause| jit.trace.event("stay", "all", format_args!("{cause}")))
    };
    drop(thread.spawn(work));
}

fn serve(jit: &'static Jit) -> Result<(), String> {
    let mut policy = Policy::new(jit);
    let mut prefetcher =
        compiles_ahead(jit.mode(), jit.functions.len()).then(|| Prefetcher::new(jit));
    let own_compiler = || jit.second_compiler();
    let mut compiler = None;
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
        let Some(job) = policy.choose() else {
            if !prefetch(&mut compiler, SETTLED)? {
                thread::sleep(nap);
                nap = (nap + nap / 8).min(LONGEST_NAP);
            }
            continue;
        };
        nap = SHORTEST_NAP;
        let outcome = optimize::run(jit, made(&mut compiler, own_compiler)?, job);
        if let Err(cause) = &outcome {
            super::stay(jit, job.function, cause);
        }
        policy.finished(job, outcome.is_ok());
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
