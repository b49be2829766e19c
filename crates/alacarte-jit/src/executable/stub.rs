//! The entry of a function, as the program knows it.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Release;

/// A fixed address that jumps to wherever a function's best code is.
#[derive(Clone, Copy)]
pub struct Stub {
    pub address: u64,
    pub(super) target: &'static AtomicU64,
}

impl Stub {
    /// `jmp *target`, then `push $id` and a jump to the resident's `first_call`.
    pub(super) const SIZE: u64 = 16;
    pub(super) const PUSH: u64 = 6;

    pub fn redirect(self, code: u64) {
        self.target.store(code, Release);
    }

    /// Makes the next call ask the compiler.
    pub fn reset(self) {
        self.redirect(self.address + Self::PUSH);
    }
}
