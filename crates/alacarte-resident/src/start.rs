//! The program's start and end, and the way from a stub to the compiler.

use core::sync::atomic::Ordering::Relaxed;

use crate::process::{at, attach, header, print_log};
use crate::system::{self, Call};
use crate::weave::Frame;
use crate::{Event, Late, event, random, safepoints, tiers, verify};

/// The section that holds the executable's [`Entries`], and nothing else.
pub const ENTRIES_SECTION: &str = ".alacarte.entries";

/// The functions that stubs and generated code call. They are at these addresses in the program only.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Entries {
    /// Jumped to with the function's id pushed.
    pub first_call: unsafe extern "C" fn(),
    pub note: extern "C" fn(&Event),
    pub go_down: extern "C" fn(&Late<tiers::Exits>, u32),
    pub find_resumption: extern "C" fn(&Late<tiers::Exits>, u32) -> u64,
    pub leave_loop: extern "C" fn(&tiers::LoopCell) -> u64,
    pub enter_at_random: extern "C" fn(&random::RandomWalk, Frame) -> u32,
    pub divert_at_random: extern "C" fn(&random::RandomWalk, Frame) -> u32,
    pub enter_subject: extern "C" fn(&verify::Subject, Frame) -> u32,
    pub divert_subject: extern "C" fn(&verify::Subject, Frame) -> u32,
    pub is_exit_due: extern "C" fn(&verify::ExitSwitch) -> u32,
    pub leave_safepoint: extern "C" fn(&safepoints::Countdowns, u32),
}

#[cfg_attr(standalone, unsafe(export_name = "alacarte.launch"))]
#[unsafe(link_section = ".alacarte.entries")]
#[used]
static ENTRIES: Entries = Entries {
    first_call,
    note: event::note,
    go_down: tiers::go_down,
    find_resumption: tiers::find_resumption,
    leave_loop: tiers::leave_loop,
    enter_at_random: random::enter,
    divert_at_random: random::divert,
    enter_subject: verify::enter,
    divert_subject: verify::divert,
    is_exit_due: verify::is_exit_due,
    leave_safepoint: safepoints::leave,
};

#[cfg_attr(standalone, unsafe(link_section = ".preinit_array"))]
#[used]
static AT_START: extern "C" fn() = attach;

/// The lowest priority runs after all other destructors of the executable.
#[cfg_attr(standalone, unsafe(link_section = ".fini_array.00000"))]
#[used]
static AT_END: extern "C" fn() = report;

extern "C" fn report() {
    let header = header();
    let reporter = header.reporter.load(Relaxed) as isize;
    // SAFETY: the call has no arguments.
    if reporter != 0 && reporter == unsafe { system::call(Call::ProcessId, []) } {
        header.ending.ask();
    }
    if header.doorbell.is_dead() {
        let warning = b"warning: alacarte's compiler died while the program ran\n";
        system::write_to_stderr([warning, b""]);
        print_log();
    } else if header.has_logged.swap(false, Relaxed) {
        print_log();
    }
}

extern "C" fn find_code(id: usize) -> u64 {
    attach();
    header().doorbell.latest_call.store(id as u32, Relaxed);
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
