//! An OSR point that asks a closure for its target.

use std::num::NonZeroUsize;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::{Exit, Shared};
use crate::Point;

/// An OSR point whose target is built when it first fires. Any thread may hold it.
///
/// See [`Versions::insert_open`](crate::Versions::insert_open).
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct OpenPoint(pub(crate) Shared<Opening>);

type Builder = dyn FnMut(OpenPoint) -> Option<NonZeroUsize> + Send;

pub(crate) struct Opening {
    pub exit: Exit,
    /// The address of the target, or zero.
    pub target: AtomicUsize,
    build: Mutex<Box<Builder>>,
}

impl OpenPoint {
    /// Where it is.
    pub fn point(self) -> Point {
        self.0.exit.point()
    }

    /// Forgets the cached target, so that the next firing asks the callback again. Frames may still
    /// be in the old target, or on their way into it.
    pub fn reopen(self) {
        self.0.target.store(0, Ordering::SeqCst);
    }

    pub(crate) fn new(exit: Exit, build: Box<Builder>) -> Self {
        Self(Shared::new(Opening {
            exit,
            target: AtomicUsize::new(0),
            build: Mutex::new(build),
        }))
    }

    /// What emitted code calls when there is no target. Zero tells the frame to stay.
    pub(crate) extern "C" fn resolve(self) -> usize {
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
        write!(formatter, "OpenPoint({:?})", self.0.exit.point())
    }
}
