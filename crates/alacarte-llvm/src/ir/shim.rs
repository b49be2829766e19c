//! The declarations of the C++ shim.

use std::ffi::{c_char, c_void};

use llvm_sys::error::LLVMErrorRef;
use llvm_sys::orc2::lljit::LLVMOrcLLJITRef;
use llvm_sys::prelude::*;
use llvm_sys::target_machine::LLVMTargetMachineRef;

use super::Value;
use super::snapshot::Row;

#[repr(C)]
pub(super) struct Rows {
    pub rows: *mut Row,
    pub row_count: usize,
    pub operands: *mut Value,
    pub operand_count: usize,
}

/// What LLVM knows of an instruction.
#[repr(C)]
#[derive(Default)]
pub(crate) struct Traits {
    /// The identity of the result's type, or of the type that a load or store accesses.
    pub type_identity: usize,
    /// The identities of an access's alias tags, or of the type that a `getelementptr` indexes.
    pub tags: [usize; 3],
    pub reads: bool,
    pub writes: bool,
    pub ordered: bool,
    pub is_pure_call: bool,
    pub may_trap: bool,
    pub may_poison: bool,
    pub is_static_alloca: bool,
    pub returns_twice: bool,
    pub is_musttail: bool,
    pub is_token: bool,
    /// It is inline assembly that finds its way through `%rbp`.
    pub names_frame_pointer: bool,
}

pub(super) type Report = extern "C" fn(*mut c_void, u32, LLVMValueRef, LLVMValueRef);

unsafe extern "C" {
    pub(super) fn alacarte_bitcode_producer(start: *const c_char, size: usize) -> *mut c_char;

    pub(super) fn alacarte_rows(function: LLVMValueRef, rows: *mut Rows);
    pub(super) fn alacarte_traits(instruction: LLVMValueRef, traits: *mut Traits);
    pub(super) fn alacarte_is_undefined(constant: LLVMValueRef) -> bool;
    pub(super) fn alacarte_drop_poison_flags(instruction: LLVMValueRef);
    pub(super) fn alacarte_may_be_captured(pointer: LLVMValueRef) -> bool;
    pub(super) fn alacarte_infer_captures(parameter: LLVMValueRef);
    pub(super) fn alacarte_watcher_new(report: Report, listener: *mut c_void) -> *mut c_void;
    pub(super) fn alacarte_watch(watcher: *mut c_void, value: LLVMValueRef, id: u32);
    pub(super) fn alacarte_watcher_free(watcher: *mut c_void);
    pub(super) fn alacarte_clone_function(function: LLVMValueRef) -> LLVMValueRef;
    pub(super) fn alacarte_copy_body(function: LLVMValueRef, copy: LLVMValueRef);
    pub(super) fn alacarte_move_function(function: LLVMValueRef, module: LLVMModuleRef);
    pub(super) fn alacarte_import_constant(
        constant: LLVMValueRef,
        module: LLVMModuleRef,
    ) -> LLVMValueRef;
    pub(super) fn alacarte_replace_label(block: LLVMBasicBlockRef, replacement: LLVMValueRef);
    pub(super) fn alacarte_has_label(block: LLVMBasicBlockRef) -> bool;
    pub(super) fn alacarte_copy_signature(function: LLVMValueRef, copy: LLVMValueRef);
    pub(super) fn alacarte_materialize(function: LLVMValueRef);
    pub(super) fn alacarte_delete_body(function: LLVMValueRef);
    pub(super) fn alacarte_set_dso_local(global: LLVMValueRef, local: bool);
    pub(super) fn alacarte_split_block(first: LLVMValueRef) -> LLVMBasicBlockRef;
    pub(super) fn alacarte_move_before(instruction: LLVMValueRef, next: LLVMValueRef);
    pub(super) fn alacarte_remove_predecessor(
        block: LLVMBasicBlockRef,
        predecessor: LLVMBasicBlockRef,
    );
    pub(super) fn alacarte_remove_unreachable_blocks(function: LLVMValueRef);
    pub(super) fn alacarte_promote(slots: *const Value, count: usize);
    pub(super) fn alacarte_print_values(
        function: LLVMValueRef,
        values: *const Value,
        count: usize,
        report: extern "C" fn(*mut c_void, *const c_char, usize),
        listener: *mut c_void,
    );

    pub(super) fn alacarte_engine_new(machine: LLVMTargetMachineRef) -> *mut c_void;
    pub(super) fn alacarte_engine_free(engine: *mut c_void);
    pub(super) fn alacarte_engine_run(
        engine: *mut c_void,
        text: *const u8,
        length: usize,
        function: LLVMValueRef,
    ) -> bool;
    pub(super) fn alacarte_engine_forget(engine: *mut c_void, function: LLVMValueRef);
    pub(super) fn alacarte_engine_access(
        engine: *mut c_void,
        instruction: LLVMValueRef,
        access: LLVMValueRef,
    ) -> u8;
    pub(super) fn alacarte_engine_may_change(
        engine: *mut c_void,
        instruction: LLVMValueRef,
        access: LLVMValueRef,
    ) -> bool;
    pub(super) fn alacarte_engine_may_inline(
        engine: *mut c_void,
        call: LLVMValueRef,
        callee: LLVMValueRef,
    ) -> bool;

    pub(super) fn alacarte_machine_configure(machine: LLVMTargetMachineRef, emulated_tls: bool);
    pub(super) fn alacarte_generator_new(machine: LLVMTargetMachineRef) -> *mut c_void;
    pub(super) fn alacarte_generator_free(generator: *mut c_void);
    pub(super) fn alacarte_generator_run(
        generator: *mut c_void,
        module: LLVMModuleRef,
        size: *mut usize,
    ) -> *const c_char;
    pub(super) fn alacarte_linker_new(
        result: *mut LLVMOrcLLJITRef,
        reservation: usize,
    ) -> LLVMErrorRef;
}
