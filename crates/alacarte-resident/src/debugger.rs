//! The JIT interface of gdb and lldb.
//!
//! The compiler keeps the list of object files, which a debugger reads whole when it attaches. One
//! that is attached already hears of an addition only by a call in the program's own process.

use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::Relaxed;

use crate::{CodeEntry, Late, process};

/// A `jit_descriptor`.
#[repr(C)]
struct Descriptor {
    version: u32,
    action: AtomicU32,
    latest: Late<CodeEntry>,
    first: Late<CodeEntry>,
}

static DESCRIPTOR: Descriptor = Descriptor {
    version: 1,
    action: AtomicU32::new(0),
    latest: Late::new(),
    first: Late::new(),
};

/// A debugger keeps a breakpoint here.
#[unsafe(naked)]
extern "C" fn register_code() {
    core::arch::naked_asm!("ret")
}

// Weak, since the program may have a JIT of its own.
#[cfg(standalone)]
core::arch::global_asm!(
    ".weak __jit_debug_descriptor, __jit_debug_register_code",
    ".set __jit_debug_descriptor, {descriptor}",
    ".set __jit_debug_register_code, {register}",
    descriptor = sym DESCRIPTOR,
    register = sym register_code,
);

/// Tells a debugger of the objects that it has not heard of.
pub(crate) fn announce() {
    const REGISTER: u32 = 1;
    let header = process::header();
    let next = || match DESCRIPTOR.latest.get() {
        Some(latest) => latest.next.get(),
        None => (header.objects.get()).inspect(|first| DESCRIPTOR.first.set(first)),
    };
    while let Some(entry) = next() {
        if header.is_debugged.load(Relaxed) {
            process::allow_breakpoints();
        }
        DESCRIPTOR.latest.set(entry);
        DESCRIPTOR.action.store(REGISTER, Relaxed);
        register_code();
    }
}
