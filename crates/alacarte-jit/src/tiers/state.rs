//! What the two threads of the compiler know of the program.

use std::ops::Deref;
use std::sync::atomic::Ordering::Acquire;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, AtomicUsize};
use std::sync::{Mutex, OnceLock};

use alacarte_cfg::Block;
use alacarte_llvm::Resumption;
use alacarte_resident::{Question, tiers};

use super::profile::{OpenLoop, Profile};
use crate::runtime::{Runtime, lock};
use crate::{CompileError, Mode};

pub struct Tiers {
    runtime: &'static Runtime,
    pub(super) mode: Mode,
    /// By id.
    pub(super) records: Vec<Record>,
    /// How many more instructions may be optimized.
    pub(super) allowance: AtomicUsize,
    /// By the key under which the runtime listens.
    requests: Mutex<Vec<Request>>,
}

/// What the tiers know of one function.
#[derive(Default)]
pub(super) struct Record {
    /// Set when base code with counters is compiled.
    pub profile: OnceLock<Profile>,
    /// Zero until then.
    pub base_code: AtomicU64,
    /// Whether calls go to optimized code.
    pub is_optimized: AtomicBool,
    /// How many optimized versions have had a guard fail.
    pub failures: AtomicU32,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Job {
    pub function: usize,
    /// The index of the loop to make a continuation for, or `None` to serve calls.
    pub from_loop: Option<usize>,
}

/// What generated code waits for.
#[derive(Clone, Copy)]
pub(super) enum Request {
    Optimize(Job),
    /// Only to be told that a guard has failed.
    Note(&'static Guard),
    /// Base code of the function with this id.
    Resume(usize, &'static Resumption),
}

/// The result of one job. Its guards may fail for as long as the program runs.
pub(super) struct Optimized {
    pub job: Job,
    pub failures: &'static AtomicU32,
    pub has_failed: AtomicBool,
    /// Recursive code looks at this, since its outer frames would go on calling it.
    pub is_withdrawn: &'static AtomicBool,
}

pub(super) struct Guard {
    pub code: &'static Optimized,
    /// The id of the function that it is in, which may have been inlined.
    pub function: usize,
    pub guess: Guess,
    pub shared: &'static tiers::Guard,
}

/// What the profile suggests.
#[derive(Clone, Copy, Debug)]
pub(super) enum Guess {
    NeverRuns(Block),
    /// The indirect call with the first index goes to the function with the second.
    Callee(usize, usize),
    /// Nothing at all. It stands before a real guard, to go down there once and at no cost to the
    /// optimized code.
    Forced,
}

impl Deref for Tiers {
    type Target = Runtime;

    fn deref(&self) -> &Runtime {
        self.runtime
    }
}

impl Tiers {
    /// They optimize functions of at most `allowance` instructions in all.
    pub fn new(runtime: &'static Runtime, mode: Mode, allowance: usize) -> &'static Self {
        Box::leak(Box::new(Self {
            runtime,
            mode,
            records: runtime
                .functions
                .iter()
                .map(|_| Record::default())
                .collect(),
            allowance: AtomicUsize::new(allowance),
            requests: Mutex::default(),
        }))
    }

    pub(super) fn is_eager(&self) -> bool {
        self.mode == Mode::Eager
    }

    pub(super) fn profile(&self, id: usize) -> Option<&Profile> {
        self.records[id].profile.get()
    }

    pub(super) fn open_loop(&self, job: Job) -> Option<&OpenLoop> {
        self.profile(job.function)?.loops.get(job.from_loop?)
    }

    /// Has `request` served whenever code of the function `id` asks `question`.
    pub(super) fn expect(&self, question: &'static Question, id: usize, request: Request) {
        let mut requests = lock(&self.requests);
        self.listen(question, id, requests.len());
        requests.push(request);
    }

    pub(super) fn request(&self, key: usize) -> Request {
        lock(&self.requests)[key]
    }

    /// Says why a function stays in the code that it has.
    pub(super) fn stay(&self, id: usize, cause: &CompileError) {
        let name = &self.functions[id].name;
        self.trace.event("stay", name, format_args!("{cause}"));
    }
}

impl Record {
    pub fn base_code(&self) -> Option<u64> {
        Some(self.base_code.load(Acquire)).filter(|&code| code != 0)
    }

    /// Whether a frame in base code could be left looping there for good.
    pub fn has_stuck_loop(&self) -> bool {
        (self.profile.get()).is_some_and(|profile| profile.has_stuck_loop)
    }
}
