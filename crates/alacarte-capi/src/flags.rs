//! Flags.

use std::ptr::NonNull;
use std::sync::atomic::AtomicBool;

use alacarte_llvm::Error;

use crate::boundary::{Status, attempt, need};

/// A switch that any thread may flip, and that OSR points poll.
pub struct Flag {
    _byte: AtomicBool,
}

/// A pointer to a flag is one to the byte that code polls, so it takes no memory of its own.
pub(crate) fn flag(raw: *const Flag) -> Result<alacarte_llvm::Flag, Error> {
    // SAFETY: each flag that the host has comes from `give`, and the header forbids using a freed one.
    need(NonNull::new(raw.cast_mut().cast()))
        .map(|raw| unsafe { alacarte_llvm::Flag::from_raw(raw) })
}

/// Makes a flag that is not raised.
#[unsafe(no_mangle)]
pub extern "C" fn alacarte_flag_new() -> *const Flag {
    give(alacarte_llvm::Flag::new())
}

/// Makes each frame leave at its next point that polls the flag. This does not wait for them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_flag_raise(flag: *const Flag) -> Status {
    attempt(|| self::flag(flag).map(alacarte_llvm::Flag::raise))
}

/// Lets frames stay again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_flag_lower(flag: *const Flag) -> Status {
    attempt(|| self::flag(flag).map(alacarte_llvm::Flag::lower))
}

/// Frees a flag of alacarte_flag_new(), or does nothing for null. No code that polls it may run again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_flag_free(flag: *const Flag) {
    // SAFETY: the host promises that nothing uses it any more.
    _ = self::flag(flag).map(|flag| unsafe { flag.free() });
}

pub(crate) fn give(flag: alacarte_llvm::Flag) -> *const Flag {
    flag.as_raw().as_ptr().cast()
}
