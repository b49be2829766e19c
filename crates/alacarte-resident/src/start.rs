//! The program's start and end, and the way from a stub to the compiler.

use core::cell::UnsafeCell;
use core::mem::MaybeUninit;
use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};

use crate::system::{self, Call};
use crate::weave::Frame;
use crate::{Event, Late, Question, Switchboard, at, debugger, event, random, tiers, verify};

/// The section that holds the executable's [`Launch`], and nothing else.
pub const SECTION: &str = ".alacarte.launch";

/// What the compiler reads from the linked executable, and what it writes there.
#[repr(C)]
pub struct Launch {
    pub entries: Entries,
    pub layout: UnsafeCell<Layout>,
}

// SAFETY: the layout is written only in the file, before the program starts.
unsafe impl Sync for Launch {}

/// The functions that stubs and generated code call. They are at these addresses in the program only.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Entries {
    /// Jumped to with the function's id pushed.
    pub first_call: unsafe extern "C" fn(),
    pub note: extern "C" fn(&Event),
    pub fail_guard: extern "C" fn(&tiers::Guard) -> u64,
    pub leave_loop: extern "C" fn(&tiers::OpenLoop) -> u64,
    pub enter_at_random: extern "C" fn(&random::Wanderer, Frame) -> u32,
    pub divert_at_random: extern "C" fn(&random::Wanderer, Frame) -> u32,
    pub enter_subject: extern "C" fn(&verify::Subject, Frame) -> u32,
    pub divert_subject: extern "C" fn(&verify::Subject, Frame) -> u32,
    pub is_exit_due: extern "C" fn(&verify::Exit) -> u32,
}

/// The arena is one System V segment: data, which begins with the [`Header`], then code, then the
/// stubs' targets. Each part is a whole number of pages.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Layout {
    pub segment: usize,
    pub data: usize,
    pub code: usize,
    pub targets: usize,
    pub end: usize,
    /// Where the stubs look for their targets. Until the arena is attached, the executable's own
    /// pages there lead every stub to the compiler.
    pub targets_in_program: usize,
    /// The soft limit that the main thread's stack is to have at least.
    pub stack_limit: u64,
}

#[repr(C)]
pub struct Header {
    pub switchboard: Switchboard,
    /// By id: asked by a call whose stub leads to no code.
    pub calls: &'static [Question],
    /// Asked when the process `reporter` ends.
    pub ending: Question,
    pub reporter: AtomicU32,
    /// Down, then up.
    pub transitions: [AtomicU64; 2],
    /// The start of the trace.
    pub began: u64,
    pub objects: Late<debugger::Entry>,
    pub is_debugged: AtomicBool,
    /// The file of the compiler's messages, as a C string, and whether it has any.
    pub log: &'static [u8],
    pub has_logged: AtomicBool,
}

#[cfg_attr(standalone, unsafe(export_name = "alacarte.launch"))]
#[unsafe(link_section = ".alacarte.launch")]
static LAUNCH: Launch = Launch {
    entries: Entries {
        first_call,
        note: event::note,
        fail_guard: tiers::fail_guard,
        leave_loop: tiers::leave_loop,
        enter_at_random: random::enter,
        divert_at_random: random::divert,
        enter_subject: verify::enter,
        divert_subject: verify::divert,
        is_exit_due: verify::is_exit_due,
    },
    layout: UnsafeCell::new(Layout {
        segment: 0,
        data: 0,
        code: 0,
        targets: 0,
        end: 0,
        targets_in_program: 0,
        stack_limit: 0,
    }),
};

static IS_ATTACHED: AtomicBool = AtomicBool::new(false);

#[cfg_attr(standalone, unsafe(link_section = ".preinit_array"))]
#[used]
static AT_START: extern "C" fn() = attach;

/// The lowest priority runs after all other destructors of the executable.
#[cfg_attr(standalone, unsafe(link_section = ".fini_array.00000"))]
#[used]
static AT_END: extern "C" fn() = report;

fn layout() -> &'static Layout {
    // SAFETY: nothing writes it now. The optimizer must not take its initial value for granted.
    unsafe { &*core::hint::black_box(LAUNCH.layout.get()) }
}

/// Only for use once the arena is attached, as it is wherever generated code runs.
pub(crate) fn header() -> &'static Header {
    // SAFETY: the compiler wrote the header before it let the program start.
    unsafe { &*(layout().data as *const Header) }
}

const READ_WRITE: usize = 3;
const READ_EXECUTE: usize = 5;

/// An ifunc's resolver can call a stub even before `.preinit_array` runs. There is one thread then.
extern "C" fn attach() {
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

extern "C" fn report() {
    let header = header();
    let reporter = header.reporter.load(Relaxed) as isize;
    // SAFETY: the call has no arguments.
    if reporter != 0 && reporter == unsafe { system::call(Call::ProcessId, []) } {
        header.ending.ask();
    }
    if header.switchboard.is_dead() {
        let warning = b"warning: alacarte's compiler died while the program ran\n";
        system::write_to_stderr([warning, b""]);
        print_log();
    } else if header.has_logged.swap(false, Relaxed) {
        print_log();
    }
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
fn print_log() {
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

extern "C" fn find_code(id: usize) -> u64 {
    attach();
    at(header().calls, id).ask()
}

/// Keeps every register that any calling convention may pass a value in. The code of this crate has
/// only SSE instructions, which leave the upper parts of wider vectors alone.
#[unsafe(naked)]
unsafe extern "C" fn first_call() {
    core::arch::naked_asm!(
        ".cfi_startproc",
        ".cfi_def_cfa_offset 16",
        "push %rbp",
        ".cfi_def_cfa_offset 24",
        ".cfi_offset %rbp, -24",
        "mov %rsp, %rbp",
        ".cfi_def_cfa_register %rbp",
        ".irp name, rax, rcx, rdx, rsi, rdi, r8, r9, r10, r11",
        "push %\\name",
        ".endr",
        "sub $256, %rsp",
        "and $-16, %rsp",
        ".irp index, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15",
        "movaps %xmm\\index, 16 * \\index(%rsp)",
        ".endr",
        "mov 8(%rbp), %rdi",
        "call {find_code}",
        "mov %rax, 8(%rbp)",
        ".irp index, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15",
        "movaps 16 * \\index(%rsp), %xmm\\index",
        ".endr",
        "lea -72(%rbp), %rsp",
        ".irp name, r11, r10, r9, r8, rdi, rsi, rdx, rcx, rax, rbp",
        "pop %\\name",
        ".endr",
        ".cfi_def_cfa %rsp, 16",
        ".cfi_restore %rbp",
        "add $8, %rsp",
        ".cfi_def_cfa_offset 8",
        "jmp *-8(%rsp)",
        ".cfi_endproc",
        find_code = sym find_code,
        options(att_syntax),
    )
}
