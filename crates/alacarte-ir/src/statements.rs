//! Generates code in whose line table only chosen places are statements.

use std::ffi::c_char;

use llvm_sys::prelude::*;
use llvm_sys::target_machine::LLVMTargetMachineRef;

use crate::backend::Backend;
use crate::{DebugLoc, Diagnostic, Value};

/// A statement takes the address of the instruction after it. They differ in what happens if there is
/// none that can stand for the line.
#[derive(Clone, Copy)]
#[repr(u8)]
pub enum Statement {
    /// It becomes a `nop`.
    Own,
    /// It shares the address of the next statement, or goes.
    Shared,
    /// It goes. So it does if its line has no statement at a lower address.
    Repeated,
}

unsafe extern "C" {
    fn alacarte_insert_statement(before: LLVMValueRef, kind: Statement, location: LLVMMetadataRef);
    fn alacarte_emit_with_statements(
        machine: LLVMTargetMachineRef,
        module: LLVMModuleRef,
        as_assembly: bool,
        split_path: *const c_char,
    ) -> LLVMMemoryBufferRef;
}

impl Statement {
    /// No access to memory is moved across it.
    pub fn insert(self, before: Value, location: DebugLoc) {
        ffi!(alacarte_insert_statement(before.0, self, location.0));
    }
}

impl Backend {
    /// Like [`Backend::emit`]. A function with no [`Statement`] gets LLVM's own line table.
    pub fn emit_with_statements(&self, as_assembly: bool) -> Result<Vec<u8>, Diagnostic> {
        self.take(ffi!(alacarte_emit_with_statements(
            self.machine().0,
            self.module().0,
            as_assembly,
            self.split_path.as_ptr()
        )))
    }
}
