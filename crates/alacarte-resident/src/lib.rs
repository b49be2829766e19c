//! The part of the JIT that lives in the program's process.
//!
//! The program is an ordinary executable, and the compiler is another process. The two share the
//! *arena*, which both have at one address, so the references in this crate's types hold in both.
//! The compiler uses the crate for those types, and links [`OBJECT`] into the program.
//!
//! The code here can run before the C library has started, inside the program's own `malloc`, and
//! in a signal handler. So it calls no library, takes no lock, allocates nothing and does no
//! floating-point arithmetic. Nor can it panic: that would leave a symbol of `core` undefined.
//!
//! This is an internal part of alacarte with no stable interface.

#![no_std]

pub mod debugger;
mod event;
mod question;
pub mod random;
mod start;
mod system;
pub mod tiers;
pub mod verify;
pub mod weave;

use core::sync::atomic::{AtomicPtr, Ordering};

pub use event::Event;
pub use question::{Question, Switchboard};
pub use start::{Entries, Header, Launch, Layout, SECTION};
pub use system::now;

/// This crate as an ELF object file. Its [`Launch`] is in the section [`SECTION`].
#[cfg(not(standalone))]
pub const OBJECT: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/resident.o"));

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

/// Indexes without a panic.
fn at<T>(slice: &[T], index: usize) -> &T {
    let lost = || start::give_up(b"error: the program has overwritten alacarte's own memory\n");
    slice.get(index).unwrap_or_else(lost)
}
