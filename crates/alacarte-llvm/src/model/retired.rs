//! What code needs while it runs, after its version is gone.

use std::sync::atomic::AtomicU32;

use super::{Flag, OpenPoint, Shared};

#[derive(Debug)]
pub(crate) enum Resource {
    Counter(Shared<AtomicU32>),
    Flag(Flag),
    Open(OpenPoint),
}

/// The counters, flags and open points of something that has been [removed](crate::Versions::remove).
///
/// Code that was emitted earlier goes on using them. Keep this with that code, on any thread, and
/// [`free`](Self::free) it when the code goes. Dropping it frees nothing.
#[derive(Debug)]
#[must_use = "dropping it leaves its memory taken for good"]
pub struct Retired(pub(crate) Vec<Resource>);

impl Retired {
    /// Frees them, and drops the closures of the open points.
    ///
    /// # Safety
    /// No code that was emitted with one of them may be running, or run again. Nor may the host use
    /// its copies of those flags and open points again.
    pub unsafe fn free(self) {
        for resource in self.0 {
            // SAFETY: each is in one list only, and the caller promises that nothing else uses it.
            unsafe {
                match resource {
                    Resource::Counter(counter) => counter.free(),
                    Resource::Flag(flag) => flag.free(),
                    Resource::Open(open) => open.0.free(),
                }
            }
        }
    }
}
