//! Generates x86-64 code whose frames can leave by a table, with no code to hand the values over.
//!
//! An *optimized* function begins with a test of bit 0 of its flag, and a jump to its base. Each of its
//! stack maps becomes `call __alacarte_leave; lea .Lalacarte.exit.E(%rip), %rax`, of which the second
//! only says where the table is. It keeps no stack slot in the six words under its return address.
//!
//! A base that can be *resumed* pushes `rbp`, `r15`, `r14`, `r13`, `r12` and `rbx`, and must have a slot
//! that is aligned beyond the stack, so that it finds its slots by `rsp`. It can then take the place
//! of an optimized frame whose own slots stay where they are.
//!
//! The caller's assembly can name these labels, where `N` is the index of a [`Role`]:
//!
//! | `.Lalacarte.` | Is |
//! |---|---|
//! | `begin.N`, `end.N` | around the function |
//! | `brief.N.I` | after a call that cannot block, and that no safepoint need follow |
//! | `body.N` | at the end of a base's prologue |
//! | `pushed.N` | where a frame whose pushes have been made enters a base, with an area in `r10` |
//! | `landing.N.I` | at a destination of its dispatch |

use std::ffi::{c_char, c_void};

use llvm_sys::prelude::*;
use llvm_sys::target_machine::LLVMTargetMachineRef;

use crate::backend::Backend;
use crate::{Diagnostic, Value};

#[repr(C)]
pub struct Role {
    function: Value,
    base: LLVMValueRef,
    area: LLVMValueRef,
    dispatch: LLVMValueRef,
    first_line: u32,
    first_column: u32,
}

/// Where a value is. Registers have DWARF's numbers.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Place {
    pub kind: Kind,
    pub base: u8,
    pub offset: i64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub enum Kind {
    Unknown,
    /// It is the offset.
    Constant,
    /// It begins at this byte of the register.
    Register,
    /// It is the register plus the offset.
    Address,
    /// It is at that address.
    Memory,
}

/// One copy of a stack map.
#[repr(C)]
pub struct Exit {
    pub role: u32,
    /// The stack map's first operand.
    pub safepoint: u32,
    /// The index of the place of its first value.
    pub places: u32,
    /// For each register that a base pushes: where the frame has saved it, from `top`, or else zero.
    pub saved: [i32; 6],
    /// Of the return address.
    pub top: Place,
}

pub struct Findings<'a> {
    /// The index of each is its `E`.
    pub exits: &'a [Exit],
    pub places: &'a [Place],
    /// By role: how many it has.
    pub brief_calls: &'a [u32],
}

#[repr(C)]
struct RawFindings {
    exits: *const Exit,
    exit_count: usize,
    places: *const Place,
    place_count: usize,
    brief_calls: *const u32,
}

unsafe extern "C" {
    fn alacarte_emit_with_exits(
        machine: LLVMTargetMachineRef,
        module: LLVMModuleRef,
        as_assembly: bool,
        split_path: *const c_char,
        flags: LLVMValueRef,
        roles: *const Role,
        count: usize,
        finish: extern "C" fn(*mut c_void, &RawFindings, &mut usize) -> *const u8,
        data: *mut c_void,
    ) -> LLVMMemoryBufferRef;
}

impl Role {
    /// A function that has only the labels of a base.
    pub fn plain(function: Value) -> Self {
        Self {
            function,
            base: std::ptr::null_mut(),
            area: std::ptr::null_mut(),
            dispatch: std::ptr::null_mut(),
            first_line: 0,
            first_column: 0,
        }
    }

    /// Its prologue stores `r10`, or null, in the slot `area`. `dispatch` is an `indirectbr`.
    pub fn resumable(function: Value, area: Value, dispatch: Value) -> Self {
        Self {
            area: area.0,
            dispatch: dispatch.0,
            ..Self::plain(function)
        }
    }

    /// Debuggers are told that the prologue ends at the test, on this line and in this column.
    pub fn optimized(function: Value, base: Value, [first_line, first_column]: [u32; 2]) -> Self {
        Self {
            base: base.0,
            first_line,
            first_column,
            ..Self::plain(function)
        }
    }
}

struct Finisher<'a> {
    write: &'a dyn Fn(&Findings<'_>) -> String,
    roles: usize,
    text: String,
}

impl Backend {
    /// Like [`Backend::emit`]. `flags` has a byte for each role, and `write` gives assembly to add.
    pub fn emit_with_exits(
        &self,
        as_assembly: bool,
        flags: Value,
        roles: &[Role],
        write: &dyn Fn(&Findings<'_>) -> String,
    ) -> Result<Vec<u8>, Diagnostic> {
        fn slice<'a, T>(start: *const T, count: usize) -> &'a [T] {
            match count {
                0 => &[],
                _ => ffi!(std::slice::from_raw_parts(start, count)),
            }
        }
        extern "C" fn finish(data: *mut c_void, raw: &RawFindings, size: &mut usize) -> *const u8 {
            // SAFETY: `data` points to the finisher, which is borrowed for the whole run.
            let own = unsafe { &mut *data.cast::<Finisher<'_>>() };
            own.text = (own.write)(&Findings {
                exits: slice(raw.exits, raw.exit_count),
                places: slice(raw.places, raw.place_count),
                brief_calls: slice(raw.brief_calls, own.roles),
            });
            *size = own.text.len();
            own.text.as_ptr()
        }
        let mut finisher = Finisher {
            write,
            roles: roles.len(),
            text: String::new(),
        };
        self.take(ffi!(alacarte_emit_with_exits(
            self.machine().0,
            self.module().0,
            as_assembly,
            self.split_path.as_ptr(),
            flags.0,
            roles.as_ptr(),
            roles.len(),
            finish,
            std::ptr::from_mut(&mut finisher).cast()
        )))
    }
}
