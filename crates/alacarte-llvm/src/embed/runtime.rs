//! What emitted code shares with the host while it runs.
//!
//! The code holds these objects' addresses, and nobody knows when its last frame ends. So they are
//! small, and are never freed.

use std::num::NonZeroUsize;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use super::Point;
use crate::emit::State;

/// A switch that any thread may flip, and that OSR points poll.
///
/// Copies are the same flag. Each new one takes a byte for the life of the process.
#[derive(Clone, Copy, Debug)]
pub struct Flag(&'static AtomicBool);

impl Flag {
    /// A flag that is not raised.
    pub fn new() -> Self {
        Self(Box::leak(Box::default()))
    }

    /// Makes each frame leave at its next point that polls the flag. This does not wait for them,
    /// and orders no other memory: a frame may pass such a point just as the flag goes up.
    pub fn raise(self) {
        self.0.store(true, Ordering::SeqCst);
    }

    /// Lets frames stay again.
    pub fn lower(self) {
        self.0.store(false, Ordering::SeqCst);
    }

    pub(super) fn address(self) -> usize {
        self.0.as_ptr() as usize
    }
}

impl Default for Flag {
    fn default() -> Self {
        Self::new()
    }
}

/// An OSR point whose target is built when it first fires. Any thread may hold it.
///
/// See [`Versions::insert_open`](crate::Versions::insert_open).
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct OpenPoint(pub(super) &'static Opening);

type Build = dyn FnMut(OpenPoint) -> Option<NonZeroUsize> + Send;

pub(super) struct Opening {
    pub point: Point,
    pub state: State,
    /// The address of the target, or zero.
    pub target: AtomicUsize,
    build: Mutex<Box<Build>>,
}

impl OpenPoint {
    /// Where it is.
    pub fn point(self) -> Point {
        self.0.point
    }

    /// Forgets the cached target, so that the next firing asks the callback again. Frames may still
    /// be in the old target, or on their way into it.
    pub fn reopen(self) {
        self.0.target.store(0, Ordering::SeqCst);
    }

    pub(super) fn new(point: Point, state: State, build: Box<Build>) -> Self {
        Self(Box::leak(Box::new(Opening {
            point,
            state,
            target: AtomicUsize::new(0),
            build: Mutex::new(build),
        })))
    }

    /// What emitted code calls when there is no target. Zero tells the frame to stay.
    pub(super) extern "C" fn resolve(self) -> usize {
        let ask = || {
            // Waiting would deadlock a callback that runs the function itself. A panic poisons the
            // lock, and so closes the point.
            let mut build = self.0.build.try_lock().ok()?;
            let known = NonZeroUsize::new(self.0.target.load(Ordering::Acquire));
            known.or_else(|| {
                build(self).inspect(|target| self.0.target.store(target.get(), Ordering::Release))
            })
        };
        let target = catch_unwind(AssertUnwindSafe(ask)).ok().flatten();
        target.map_or(0, NonZeroUsize::get)
    }
}

impl std::fmt::Debug for OpenPoint {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "OpenPoint({:?})", self.0.point)
    }
}
