//! The declarations of the C++ shim.

use std::ffi::{c_char, c_void};

use llvm_sys::error::LLVMErrorRef;
use llvm_sys::orc2::lljit::LLVMOrcLLJITRef;
use llvm_sys::prelude::*;
use llvm_sys::target_machine::LLVMTargetMachineRef;

use crate::Value;

#[repr(C)]
#[derive(Clone, Copy)]
pub struct Row {
    pub value: Value,
    pub(crate) operands_start: u32,
    pub(crate) operands_end: u32,
    /// As in LLVM's `Instruction.def`, or zero for a block.
    pub opcode: u8,
    /// `nsw`, `exact`, `inbounds`, fast-math and the like. Each bit can make the result poison.
    pub flags: u8,
    pub predicate: u8,
}

#[repr(C)]
pub(crate) struct Rows {
    pub rows: *mut Row,
    pub row_count: usize,
    pub operands: *mut Value,
    pub operand_count: usize,
}

/// What LLVM knows of an instruction.
#[repr(C)]
#[derive(Default)]
pub struct Traits {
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

pub(crate) type Report = extern "C" fn(*mut c_void, u32, LLVMValueRef, LLVMValueRef);

unsafe extern "C" {
    pub(crate) fn alacarte_rows(function: LLVMValueRef, rows: *mut Rows);
    pub(crate) fn alacarte_traits(instruction: LLVMValueRef, traits: *mut Traits);
    pub(crate) fn alacarte_is_undefined(constant: LLVMValueRef) -> bool;
    pub(crate) fn alacarte_drop_poison_flags(instruction: LLVMValueRef);
    pub(crate) fn alacarte_may_be_captured(pointer: LLVMValueRef) -> bool;
    pub(crate) fn alacarte_infer_captures(parameter: LLVMValueRef);
    pub(crate) fn alacarte_watcher_new(report: Report, listener: *mut c_void) -> *mut c_void;
    pub(crate) fn alacarte_watch(watcher: *mut c_void, value: LLVMValueRef, id: u32);
    pub(crate) fn alacarte_watcher_free(watcher: *mut c_void);
    pub(crate) fn alacarte_clone_function(function: LLVMValueRef) -> LLVMValueRef;
    pub(crate) fn alacarte_take_body(function: LLVMValueRef) -> LLVMValueRef;
    pub(crate) fn alacarte_copy_body(function: LLVMValueRef, copy: LLVMValueRef);
    pub(crate) fn alacarte_move_function(function: LLVMValueRef, module: LLVMModuleRef);
    pub(crate) fn alacarte_import_constant(
        constant: LLVMValueRef,
        module: LLVMModuleRef,
    ) -> LLVMValueRef;
    pub(crate) fn alacarte_replace_label(block: LLVMBasicBlockRef, replacement: LLVMValueRef);
    pub(crate) fn alacarte_has_label(block: LLVMBasicBlockRef) -> bool;
    pub(crate) fn alacarte_copy_signature(function: LLVMValueRef, copy: LLVMValueRef);
    pub(crate) fn alacarte_delete_body(function: LLVMValueRef);
    pub(crate) fn alacarte_set_dso_local(global: LLVMValueRef, local: bool);
    pub(crate) fn alacarte_split_block(first: LLVMValueRef) -> LLVMBasicBlockRef;
    pub(crate) fn alacarte_move_before(instruction: LLVMValueRef, next: LLVMValueRef);
    pub(crate) fn alacarte_remove_predecessor(
        block: LLVMBasicBlockRef,
        predecessor: LLVMBasicBlockRef,
    );
    pub(crate) fn alacarte_remove_unreachable_blocks(function: LLVMValueRef);
    pub(crate) fn alacarte_promote(slots: *const Value, count: usize);
    pub(crate) fn alacarte_set_entry_count(function: LLVMValueRef, count: u64);
    pub(crate) fn alacarte_promote_all(function: LLVMValueRef);
    pub(crate) fn alacarte_fold_terminator(block: LLVMBasicBlockRef);
    pub(crate) fn alacarte_is_non_integral(module: LLVMModuleRef, space: u32) -> bool;
    pub(crate) fn alacarte_emit_offset(address: LLVMValueRef) -> LLVMValueRef;
    pub(crate) fn alacarte_constant_offset(address: LLVMValueRef, bytes: *mut i64) -> bool;
    pub(crate) fn alacarte_part_at(
        module: LLVMModuleRef,
        ty: LLVMTypeRef,
        bytes: u64,
    ) -> LLVMTypeRef;
    pub(crate) fn alacarte_variable_usage(variable: LLVMValueRef) -> u8;
    pub(crate) fn alacarte_retain(
        module: LLVMModuleRef,
        globals: *mut Value,
        count: usize,
    ) -> usize;
    pub(crate) fn alacarte_release(module: LLVMModuleRef, globals: *const Value, count: usize);
    pub(crate) fn alacarte_restore_gotos(function: LLVMValueRef);
    pub(crate) fn alacarte_has_global(module: LLVMModuleRef, name: *const c_char) -> bool;
    pub(crate) fn alacarte_print_values(
        function: LLVMValueRef,
        values: *const Value,
        count: usize,
        report: extern "C" fn(*mut c_void, *const c_char, usize),
        listener: *mut c_void,
    );

    pub(crate) fn alacarte_engine_new(machine: LLVMTargetMachineRef) -> *mut c_void;
    pub(crate) fn alacarte_engine_free(engine: *mut c_void);
    pub(crate) fn alacarte_engine_run(
        engine: *mut c_void,
        text: *const u8,
        length: usize,
        function: LLVMValueRef,
    ) -> bool;
    pub(crate) fn alacarte_engine_forget(engine: *mut c_void, function: LLVMValueRef);
    pub(crate) fn alacarte_engine_access(
        engine: *mut c_void,
        instruction: LLVMValueRef,
        access: LLVMValueRef,
    ) -> u8;
    pub(crate) fn alacarte_engine_may_change(
        engine: *mut c_void,
        instruction: LLVMValueRef,
        access: LLVMValueRef,
    ) -> bool;
    pub(crate) fn alacarte_engine_is_library_function(
        engine: *mut c_void,
        function: LLVMValueRef,
    ) -> bool;
    pub(crate) fn alacarte_engine_most_iterations(
        engine: *mut c_void,
        header: LLVMBasicBlockRef,
    ) -> u32;
    pub(crate) fn alacarte_engine_split_by_length(
        engine: *mut c_void,
        calls: *const Value,
        count: usize,
        length: u64,
    ) -> usize;
    pub(crate) fn alacarte_engine_may_inline(
        engine: *mut c_void,
        call: LLVMValueRef,
        callee: LLVMValueRef,
    ) -> bool;

    pub(crate) fn alacarte_machine_configure(machine: LLVMTargetMachineRef, emulated_tls: bool);
    pub(crate) fn alacarte_generator_new(
        machine: LLVMTargetMachineRef,
        as_assembly: bool,
    ) -> *mut c_void;
    pub(crate) fn alacarte_generator_free(generator: *mut c_void);
    pub(crate) fn alacarte_generator_run(
        generator: *mut c_void,
        module: LLVMModuleRef,
        size: *mut usize,
    ) -> *const c_char;
    pub(crate) fn alacarte_linker_new(
        result: *mut LLVMOrcLLJITRef,
        reservation: usize,
    ) -> LLVMErrorRef;
}
