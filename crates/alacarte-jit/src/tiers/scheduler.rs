//! The background thread, which compiles ahead and optimizes.

use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use super::optimize;
use super::policy::Policy;
use super::prefetch::Prefetcher;
use super::state::Tiers;
use crate::compiler::Compiler;
use crate::{COMPILER_STACK, CompileError, Mode};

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
    let mut policy = Policy::new(tiers);
    let mut prefetcher =
        compiles_ahead(tiers.mode, tiers.functions.len()).then(|| Prefetcher::new(tiers));
    let own_compiler = || tiers.second_compiler();
    let mut compiler = None;
    let (mut waits, mut latest_wait) = (0, Instant::now());
    let mut nap = SHORTEST_NAP;
    loop {
        if std::mem::replace(&mut waits, tiers.waits.load(Relaxed)) != waits {
            latest_wait = Instant::now();
        }
        let mut prefetch = |compiler: &mut Option<Compiler>, within: Duration| match &mut prefetcher
        {
            Some(prefetcher) if latest_wait.elapsed() < within => {
                made(compiler, own_compiler).map(|compiler| prefetcher.step(tiers, compiler))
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
        let outcome = optimize::run(tiers, made(&mut compiler, own_compiler)?, job);
        if let Err(cause) = &outcome {
            tiers.stay(job.function, cause);
        }
        policy.finished(job, outcome.is_ok());
    }
}

fn made<T>(
    slot: &mut Option<T>,
    make: impl FnOnce() -> Result<T, CompileError>,
) -> Result<&mut T, CompileError> {
    Ok(match slot {
        Some(known) => known,
        None => slot.insert(make()?),
    })
}
