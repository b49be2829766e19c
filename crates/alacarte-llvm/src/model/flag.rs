//! Memory that emitted code shares with the host.

use std::collections::BTreeMap;
use std::ptr::NonNull;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Code holds its address, and only the host knows when the last frame of that code ends. So it
/// lasts until the host says that it may go.
#[derive(Debug)]
#[repr(transparent)]
pub(crate) struct Shared<T>(NonNull<T>);

// SAFETY: it is used like a `&'static T`, and freeing it may drop the `T` on any thread.
unsafe impl<T: Send + Sync> Send for Shared<T> {}
// SAFETY: as above.
unsafe impl<T: Send + Sync> Sync for Shared<T> {}

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Shared<T> {}

impl<T> std::ops::Deref for Shared<T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: whoever frees it promises that no copy is used again.
        unsafe { self.0.as_ref() }
    }
}

impl<T> Shared<T> {
    pub fn new(value: T) -> Self {
        let freed = spare()
            .get_mut(&[size_of::<T>(), align_of::<T>()])
            .and_then(Vec::pop);
        let place = match freed {
            Some(address) => std::ptr::with_exposed_provenance_mut(address),
            None => Box::into_raw(Box::<T>::new_uninit()).cast::<T>(),
        };
        // SAFETY: the place is unused, and has the size and the alignment of a `T`.
        unsafe {
            place.write(value);
            Self(NonNull::new_unchecked(place))
        }
    }

    pub fn address(self) -> usize {
        self.0.as_ptr().expose_provenance()
    }

    /// # Safety
    /// No copy may be used again.
    pub unsafe fn free(self) {
        // SAFETY: the value is there, and the caller promises that it is not used again.
        unsafe { self.0.drop_in_place() };
        (spare()
            .entry([size_of::<T>(), align_of::<T>()])
            .or_default())
        .push(self.address());
    }
}

/// By size and alignment: the places that have been freed. An LLVM context never forgets an address that code has
/// had as a constant, so new code gets the old addresses again.
fn spare() -> MutexGuard<'static, BTreeMap<[usize; 2], Vec<usize>>> {
    static SPARE: Mutex<BTreeMap<[usize; 2], Vec<usize>>> = Mutex::new(BTreeMap::new());
    SPARE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A switch that any thread may flip, and that OSR points poll.
///
/// Copies are the same flag. It lasts until it is [freed](Self::free).
#[derive(Clone, Copy, Debug)]
pub struct Flag(pub(crate) Shared<AtomicBool>);

impl Flag {
    /// A flag that is not raised.
    pub fn new() -> Self {
        Self(Shared::new(AtomicBool::new(false)))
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

    /// Frees a flag that [`new`](Self::new) made. One from [`arm`](crate::Versions::arm) belongs to
    /// its version, and is freed as part of a [`Retired`](crate::Retired).
    ///
    /// # Safety
    /// No copy of the flag may be used again, and no code that polls it may run again.
    pub unsafe fn free(self) {
        // SAFETY: the caller promises it.
        unsafe { self.0.free() }
    }

    /// The byte that code polls, which is 1 while the flag is raised.
    pub fn as_raw(self) -> NonNull<AtomicBool> {
        self.0.0
    }

    /// The flag that [`as_raw`](Self::as_raw) was called on.
    ///
    /// # Safety
    /// `raw` must come from there, and the flag must not have been freed.
    pub unsafe fn from_raw(raw: NonNull<AtomicBool>) -> Self {
        Self(Shared(raw))
    }
}

impl Default for Flag {
    fn default() -> Self {
        Self::new()
    }
}
