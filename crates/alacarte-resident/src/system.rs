//! The system calls of Linux on x86-64. Unlike the C library's wrappers, they leave `errno` alone.

use core::arch::asm;
use core::sync::atomic::AtomicU32;

#[derive(Clone, Copy)]
pub(crate) enum Call {
    Read = 0,
    Open = 2,
    Close = 3,
    Protect = 10,
    WriteVector = 20,
    Remap = 25,
    AttachShared = 30,
    ProcessId = 39,
    GetLimit = 97,
    SetLimit = 160,
    Futex = 202,
    Clock = 228,
    Exit = 231,
}

/// A negative result is an error.
///
/// # Safety
/// The arguments must be valid for the call.
pub(crate) unsafe fn call<const N: usize>(call: Call, arguments: [usize; N]) -> isize {
    let argument = |index: usize| arguments.get(index).copied().unwrap_or(0);
    let result;
    // SAFETY: the caller vouches for the call, and these are the registers that the kernel uses.
    unsafe {
        asm!(
            "syscall",
            inlateout("rax") call as isize => result,
            in("rdi") argument(0), in("rsi") argument(1), in("rdx") argument(2),
            in("r10") argument(3), in("r8") argument(4),
            lateout("rcx") _, lateout("r11") _,
            options(nostack),
        );
    }
    result
}

/// One write keeps the lines of different threads apart.
pub(crate) fn write_to_stderr(parts: [&[u8]; 2]) {
    let parts = parts.map(|part| [part.as_ptr() as usize, part.len()]);
    // SAFETY: each pair is the pointer and the length of a slice.
    unsafe { call(Call::WriteVector, [2, parts.as_ptr() as usize, 2]) };
}

/// Sleeps while `word` holds `value`, for a second at most.
pub(crate) fn wait(word: &AtomicU32, value: u32) {
    const WAIT: usize = 0;
    let limit: [u64; 2] = [1, 0];
    let (word, limit) = (word.as_ptr() as usize, limit.as_ptr() as usize);
    // SAFETY: the word and the `timespec` outlive the call.
    unsafe { call(Call::Futex, [word, WAIT, value as usize, limit]) };
}

pub(crate) fn wake(word: &AtomicU32) {
    const WAKE: usize = 1;
    // SAFETY: waking only uses the address as a key.
    unsafe {
        call(
            Call::Futex,
            [word.as_ptr() as usize, WAKE, i32::MAX as usize],
        )
    };
}

/// Nanoseconds on a clock that all processes share.
pub fn now() -> u64 {
    const MONOTONIC: usize = 1;
    let mut time = [0_u64; 2];
    // SAFETY: the array has the layout of a `timespec`.
    unsafe { call(Call::Clock, [MONOTONIC, time.as_mut_ptr() as usize]) };
    time[0] * 1_000_000_000 + time[1]
}
