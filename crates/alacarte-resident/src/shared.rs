//! The start of the arena, which both processes read and write.

use core::cell::UnsafeCell;
use core::sync::atomic::{AtomicBool, AtomicPtr, AtomicU32, AtomicU64, Ordering};

/// The arena is one System V segment: data, which begins with the [`Header`], then code, then the
/// stubs' targets. Each part is a whole number of pages.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Layout {
    pub segment: usize,
    pub data: usize,
    pub code: usize,
    pub targets: usize,
    pub end: usize,
    /// Where the stubs look for their targets. Until the arena is attached, the executable's own
    /// pages there lead every stub to the compiler.
    pub targets_in_program: usize,
    /// The soft limit that the main thread's stack is to have at least.
    pub stack_limit: u64,
}

#[repr(C)]
pub struct Header {
    pub doorbell: Doorbell,
    /// By id: asked by a call whose stub leads to no code.
    pub calls: &'static [Question],
    /// Asked when the process `reporter` ends.
    pub ending: Question,
    pub reporter: AtomicU32,
    /// Down, then up.
    pub transitions: [AtomicU64; 2],
    /// How many of those that went down rebuilt more than one frame.
    pub inlined: AtomicU64,
    /// The start of the trace.
    pub began: u64,
    pub objects: Late<CodeEntry>,
    pub is_debugged: AtomicBool,
    /// The file of the compiler's messages, as a C string, and whether it has any.
    pub log: &'static [u8],
    pub has_logged: AtomicBool,
}

/// Something that the program may ask any number of times. Only the compiler knows what it means.
#[derive(Default)]
#[repr(C)]
pub struct Question {
    pub(crate) asked: AtomicU32,
    pub(crate) answered: AtomicU32,
    pub(crate) answer: AtomicU64,
}

/// Where the compiler waits for questions.
#[derive(Default)]
#[repr(C)]
pub struct Doorbell {
    /// A robust `pthread_mutex_t` that the compiler holds. The kernel marks it if the compiler dies.
    pub lifeline: UnsafeCell<[u64; 5]>,
    pub(crate) rings: AtomicU32,
    /// The id of the function that was last asked for. It only tells the compiler where to look first.
    pub latest_call: AtomicU32,
    /// Whether one who waits would keep no other from running.
    pub has_spare_processor: AtomicBool,
}

// SAFETY: the mutex is made to be shared, and this crate reads it only atomically.
unsafe impl Sync for Doorbell {}

/// A `jit_code_entry`.
#[derive(Default)]
#[repr(C)]
pub struct CodeEntry {
    pub next: Late<CodeEntry>,
    pub previous: Late<CodeEntry>,
    pub address: u64,
    pub size: u64,
}

/// A reference that the compiler fills in when the program may already be looking.
#[repr(transparent)]
pub struct Late<T: 'static>(AtomicPtr<T>);

impl<T: Sync> Late<T> {
    pub const fn new() -> Self {
        Self(AtomicPtr::new(core::ptr::null_mut()))
    }

    pub fn get(&self) -> Option<&'static T> {
        // SAFETY: only `set` stores here, and what it stores lasts for ever.
        unsafe { self.0.load(Ordering::Acquire).as_ref() }
    }

    pub fn set(&self, value: &'static T) {
        self.0
            .store(core::ptr::from_ref(value).cast_mut(), Ordering::Release);
    }
}

impl<T: Sync> Default for Late<T> {
    fn default() -> Self {
        Self::new()
    }
}
