//! How the program's process gets at the arena, and how it ends if it cannot go on.

use core::cell::UnsafeCell;
use core::mem::MaybeUninit;
use core::sync::atomic::AtomicBool;
use core::sync::atomic::Ordering::Relaxed;

use crate::shared::{Header, Layout};
use crate::system::{self, Call};

/// The section in which the compiler puts the [`Layout`], once the executable is linked.
pub const LAYOUT_SECTION: &str = ".alacarte.layout";

#[repr(transparent)]
struct Blank(UnsafeCell<Layout>);

// SAFETY: it is written only in the file, before the program starts.
unsafe impl Sync for Blank {}

#[unsafe(link_section = ".alacarte.layout")]
static LAYOUT: Blank = Blank(UnsafeCell::new(Layout {
    segment: 0,
    data: 0,
    code: 0,
    targets: 0,
    end: 0,
    targets_in_program: 0,
    stack_limit: 0,
}));

static IS_ATTACHED: AtomicBool = AtomicBool::new(false);

fn layout() -> &'static Layout {
    // SAFETY: nothing writes it now. The optimizer must not take its initial value for granted.
    unsafe { &*core::hint::black_box(LAYOUT.0.get()) }
}

/// Only for use once the arena is attached, as it is wherever generated code runs.
pub(crate) fn header() -> &'static Header {
    // SAFETY: the compiler wrote the header before it let the program start.
    unsafe { &*(layout().data as *const Header) }
}

const READ_WRITE: usize = 3;
const READ_EXECUTE: usize = 5;

/// An ifunc's resolver can call a stub even before `.preinit_array` runs. There is one thread then.
pub(crate) extern "C" fn attach() {
    const REPLACE_AND_EXECUTE: usize = 0o140_000;
    // With an old size of zero. Moving would leave a hole in what the program takes for its `.bss`.
    const MAP_AGAIN_AT: usize = 3;
    const STACK: usize = 3;
    if IS_ATTACHED.load(Relaxed) {
        return;
    }
    let layout = layout();
    let (data, code, targets) = (layout.data, layout.code, layout.targets);
    let (size, home) = (layout.end - targets, layout.targets_in_program);
    let mut limit = [0_u64; 2];
    // SAFETY: the executable reserves both ranges for this, and the array is an `rlimit`.
    unsafe {
        let attaching = [layout.segment, data, REPLACE_AND_EXECUTE];
        if system::call(Call::AttachShared, attaching) < 0
            || system::call(Call::Protect, [data, layout.end - data, READ_WRITE]) < 0
            || system::call(Call::Protect, [code, targets - code, READ_EXECUTE]) < 0
            || system::call(Call::Remap, [targets, 0, size, MAP_AGAIN_AT, home]) < 0
        {
            give_up(b"error: this program cannot reach the `alacarte run` that holds its code\n");
        }
        system::call(Call::GetLimit, [STACK, limit.as_mut_ptr() as usize]);
        limit[0] = limit[0].max(layout.stack_limit.min(limit[1]));
        system::call(Call::SetLimit, [STACK, limit.as_ptr() as usize]);
    }
    IS_ATTACHED.store(true, Relaxed);
}

/// A debugger cannot write shared pages that the program cannot.
pub(crate) fn allow_breakpoints() {
    let Layout { code, targets, .. } = *layout();
    let access = READ_WRITE | READ_EXECUTE;
    // SAFETY: the range is the arena's, and loses no access.
    unsafe { system::call(Call::Protect, [code, targets - code, access]) };
}

/// Ends the process with alacarte's own status for a failure.
pub(crate) fn give_up(message: &[u8]) -> ! {
    system::write_to_stderr([message, b""]);
    if IS_ATTACHED.load(Relaxed) {
        print_log();
    }
    loop {
        // SAFETY: ending is always allowed.
        unsafe { system::call(Call::Exit, [2]) };
    }
}

/// The compiler does not keep the program's streams open, so it has no other way to be heard.
pub(crate) fn print_log() {
    let mut buffer = MaybeUninit::<[u8; 256]>::uninit();
    let (start, size) = (buffer.as_mut_ptr().cast::<u8>(), size_of_val(&buffer));
    // SAFETY: the name is a C string, and only the bytes that were read are used.
    unsafe {
        let file = system::call(Call::Open, [header().log.as_ptr() as usize]) as usize;
        while let count @ 1.. = system::call(Call::Read, [file, start as usize, size]) {
            system::write_to_stderr([core::slice::from_raw_parts(start, count as usize), b""]);
        }
        system::call(Call::Close, [file]);
    }
}

/// Indexes without a panic.
pub(crate) fn at<T>(slice: &[T], index: usize) -> &T {
    let lost = || give_up(b"error: the program has overwritten alacarte's own memory\n");
    slice.get(index).unwrap_or_else(lost)
}
