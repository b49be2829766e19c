//! Divides a program between an executable's object file, its *image*, and code that is compiled later.

use std::ffi::{c_char, c_void};

use llvm_sys::LLVMThreadLocalMode;
use llvm_sys::core::LLVMSetThreadLocalMode;
use llvm_sys::prelude::{LLVMModuleRef, LLVMValueRef};

use crate::{Module, ModuleRef, Value, borrowed_text, c_string};

unsafe extern "C" {
    fn alacarte_library_calls(
        module: LLVMModuleRef,
        report: extern "C" fn(*mut c_void, *const c_char, usize),
        listener: *mut c_void,
    );
    fn alacarte_scan_assembly(
        function: LLVMValueRef,
        report: extern "C" fn(*mut c_void, *const c_char, usize, bool),
        listener: *mut c_void,
    ) -> usize;
    fn alacarte_has_data_in_code(function: LLVMValueRef) -> bool;
    fn alacarte_is_interposable(global: LLVMValueRef) -> bool;
    fn alacarte_split_declaration(global: LLVMValueRef, spares_calls: bool) -> LLVMValueRef;
    fn alacarte_erase_indirect_symbol(global: LLVMValueRef);
    fn alacarte_set_large(variable: LLVMValueRef);
    fn alacarte_image(program: LLVMModuleRef, request: *const Request) -> LLVMModuleRef;
}

#[repr(C)]
struct Request {
    stubs: *const Stub,
    stub_count: usize,
    stub_bytes: u64,
    stub_alignment: u64,
    listed: *const Value,
    listed_count: usize,
    table_section: *const c_char,
    assembly: *const c_char,
}

/// A function whose symbol is to name a place among the stubs.
#[repr(C)]
pub struct Stub {
    pub function: Value,
    pub offset: u64,
}

pub struct Contents<'a> {
    pub stubs: &'a [Stub],
    /// The size and the alignment of the blank code in which the stubs lie.
    pub stub_bytes: u64,
    pub stub_alignment: u64,
    /// The globals that the image must keep. A table has the address of the blank code, and then
    /// of each of these that is not thread-local.
    pub listed: &'a [Value],
    pub table_section: &'a str,
    /// Goes before the program's own.
    pub assembly: &'a str,
}

/// A piece of inline assembly.
pub struct Assembly {
    pub text: String,
    /// Whether an operand must be a constant, and is not yet a plain number.
    pub needs_folding: bool,
}

impl Module {
    /// A copy with all data, and without the bodies of the stubbed functions.
    pub fn image(&self, contents: &Contents<'_>) -> Module {
        let (section, assembly) = (
            c_string(contents.table_section),
            c_string(contents.assembly),
        );
        let request = Request {
            stubs: contents.stubs.as_ptr(),
            stub_count: contents.stubs.len(),
            stub_bytes: contents.stub_bytes,
            stub_alignment: contents.stub_alignment,
            listed: contents.listed.as_ptr(),
            listed_count: contents.listed.len(),
            table_section: section.as_ptr(),
            assembly: assembly.as_ptr(),
        };
        self.own(ffi!(alacarte_image(self.0, &request)))
    }
}

impl ModuleRef {
    /// The functions that the optimizer or the code generator may add calls to, with repeats.
    pub fn library_calls(self) -> Vec<String> {
        extern "C" fn report(names: *mut c_void, start: *const c_char, length: usize) {
            // SAFETY: the listener is the vector below, which nothing else uses during the call.
            unsafe { &mut *names.cast::<Vec<String>>() }.push(borrowed_text(start, length));
        }
        let mut names = Vec::<String>::new();
        let listener = (&raw mut names).cast();
        ffi!(alacarte_library_calls(self.0, report, listener));
        names
    }
}

impl Value {
    /// The number of a function's instructions, and its inline assembly.
    pub fn size_and_assembly(self) -> (usize, Vec<Assembly>) {
        extern "C" fn report(all: *mut c_void, start: *const c_char, length: usize, doubt: bool) {
            // SAFETY: the listener is the vector below, which nothing else uses during the call.
            unsafe { &mut *all.cast::<Vec<Assembly>>() }.push(Assembly {
                text: borrowed_text(start, length),
                needs_folding: doubt,
            });
        }
        let mut pieces = Vec::<Assembly>::new();
        let listener = (&raw mut pieces).cast();
        let size = ffi!(alacarte_scan_assembly(self.0, report, listener));
        (size, pieces)
    }

    /// Whether a function has data at or before its address.
    pub fn has_data_in_code(self) -> bool {
        ffi!(alacarte_has_data_in_code(self.0))
    }

    /// Whether the linker may put a definition that behaves otherwise in this one's place.
    pub fn is_interposable(self) -> bool {
        ffi!(alacarte_is_interposable(self.0))
    }

    /// Gives this function's name and address to a new declaration. Direct calls still come here.
    pub fn split_off_address(self) -> Value {
        Value(ffi!(alacarte_split_declaration(self.0, true)))
    }

    /// Puts a declaration in the place of an alias or an ifunc.
    pub fn into_declaration(self) -> Value {
        let declaration = Value(ffi!(alacarte_split_declaration(self.0, false)));
        ffi!(alacarte_erase_indirect_symbol(self.0));
        declaration
    }

    /// Puts a variable beyond all others, where only 64-bit addresses are sure to reach it.
    pub fn set_large(self) {
        ffi!(alacarte_set_large(self.0));
    }

    /// Says that a thread-local is at a fixed offset from the thread pointer, which a slot holds.
    pub fn set_initial_exec(self) {
        let mode = LLVMThreadLocalMode::LLVMInitialExecTLSModel;
        ffi!(LLVMSetThreadLocalMode(self.0, mode));
    }
}
