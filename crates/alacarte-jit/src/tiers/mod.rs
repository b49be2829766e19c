//! The tiered JIT.
//!
//! Base code counts its blocks, and at each loop header looks whether a continuation is ready. It
//! never calls the runtime. A background thread reads the counters, picks what to optimize, and
//! publishes the result in a stub or at a loop header. Optimized code that finds an assumption
//! false goes down to a continuation of base.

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
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

pub(crate) use base::compile as compile_base;
pub(crate) use optimize::optimize_now;
pub(crate) use scheduler::start as start_scheduler;

/// What the tiers know of one function.
#[derive(Default)]
pub(crate) struct Record {
    /// Set when base code with counters is compiled.
    profile: OnceLock<profile::Profile>,
    /// Whether calls go to optimized code.
    is_optimized: AtomicBool,
    /// How many optimized versions have had a guard fail.
    failures: AtomicU32,
}

impl Record {
    pub fn forbid_guards(&self) {
        self.failures
            .store(deoptimize::MOST_FAILURES, Ordering::Relaxed);
    }
}
