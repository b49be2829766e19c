//! The tiered JIT.
//!
//! Base code counts its blocks, and at each loop header looks whether a continuation is ready. It
//! never calls the runtime. A background thread reads the counters, picks what to optimize, and
//! publishes the result in a stub or at a loop header. Optimized code that finds an assumption
//! false goes down to a continuation of base.
//!
//! In eager mode there is no such thread. The program asks for the same code, and waits for it.

mod base;
mod deoptimize;
mod optimize;
mod policy;
mod prefetch;
mod profile;
mod retarget;
mod scheduler;
mod speculate;
mod unit;

use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};

pub(crate) use base::compile_plain;
pub(crate) use scheduler::{compiles_ahead, start as start_scheduler};

use crate::Mode;
use crate::compiler::Compiler;
use crate::runtime::Jit;
use optimize::Job;

/// What the tiers know of one function.
#[derive(Default)]
pub(crate) struct Record {
    /// Whether some thread has set out to compile its base code.
    is_claimed: AtomicBool,
    /// Set when base code with counters is compiled.
    profile: OnceLock<profile::Profile>,
    base_code: OnceLock<u64>,
    /// Whether calls go to optimized code.
    is_optimized: AtomicBool,
    /// How many optimized versions have had a guard fail.
    failures: AtomicU32,
}

impl Record {
    /// Returns true for the first caller, who is to compile the function.
    fn claim(&self) -> bool {
        !self.is_claimed.swap(true, Relaxed)
    }

    /// Whether a frame in base code could be left looping there for good.
    fn has_stuck_loop(&self) -> bool {
        (self.profile.get()).is_some_and(|profile| profile.has_stuck_loop)
    }
}

/// The code for a call that has none.
pub(crate) fn enter(jit: &Jit, compiler: &mut Compiler, id: usize) -> Result<u64, String> {
    let (record, is_eager) = (&jit.functions[id].tiers, jit.mode() == Mode::Eager);
    let earlier = record.base_code.get().copied();
    let base = earlier.map_or_else(|| base::compile(jit, compiler, id), Ok)?;
    if !(record.has_stuck_loop() || is_eager && earlier.is_some()) {
        return Ok(base);
    }
    optimize_for_calls(jit, compiler, id).or_else(|cause| {
        stay(jit, id, &cause);
        jit.publish(id, base);
        Ok(base)
    })
}

pub(crate) fn optimize_for_calls(
    jit: &Jit,
    compiler: &mut Compiler,
    function: usize,
) -> Result<u64, String> {
    let from_loop = None;
    optimize::run(
        jit,
        compiler,
        Job {
            function,
            from_loop,
        },
    )
}

fn stay(jit: &Jit, id: usize, cause: &str) {
    let name = &jit.functions[id].name;
    jit.trace.event("stay", name, format_args!("{cause}"));
}
