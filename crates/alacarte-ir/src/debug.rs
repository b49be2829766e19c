//! Debug information: locations, scopes, variables and the records that give variables values.
//! Metadata lives as long as its context, and a record until it or its function is erased.

use std::ffi::c_char;

use llvm_sys::LLVMDbgRecordKind as RecordKind;
use llvm_sys::core::*;
use llvm_sys::debuginfo::*;
use llvm_sys::prelude::*;

use crate::{Value, borrowed_text, c_string, walk};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DebugLoc(pub(crate) LLVMMetadataRef);

/// A function or a lexical block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Scope(pub(crate) LLVMMetadataRef);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct File(LLVMMetadataRef);

/// A local variable or a parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Variable(pub(crate) LLVMMetadataRef);

/// A `#dbg_value`, `#dbg_declare` or `#dbg_assign`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Record(pub(crate) LLVMDbgRecordRef);

unsafe extern "C" {
    fn alacarte_location_in_scope(
        location: LLVMMetadataRef,
        scope: LLVMMetadataRef,
    ) -> LLVMMetadataRef;
    fn alacarte_location_inlined(own: LLVMMetadataRef, call: LLVMMetadataRef) -> LLVMMetadataRef;
    fn alacarte_location_on_line(own: LLVMMetadataRef, line: u32) -> LLVMMetadataRef;
    fn alacarte_location_carried(own: LLVMMetadataRef) -> LLVMMetadataRef;
    fn alacarte_scope_enclosing(scope: LLVMMetadataRef) -> LLVMMetadataRef;
    fn alacarte_scope_subprogram(scope: LLVMMetadataRef) -> LLVMMetadataRef;
    fn alacarte_scope_add_block(scope: LLVMMetadataRef) -> LLVMMetadataRef;
    fn alacarte_variable_name(variable: LLVMMetadataRef, length: *mut usize) -> *const c_char;
    fn alacarte_variable_is_parameter(variable: LLVMMetadataRef) -> bool;
    fn alacarte_variable_new(
        scope: LLVMMetadataRef,
        name: *const c_char,
        bits: u64,
    ) -> LLVMMetadataRef;
    fn alacarte_variable_is_artificial(variable: LLVMMetadataRef) -> bool;
    fn alacarte_variable_bits(variable: LLVMMetadataRef) -> u64;

    fn alacarte_record_plain_value(record: LLVMDbgRecordRef) -> LLVMValueRef;
    fn alacarte_record_leaf_count(record: LLVMDbgRecordRef) -> usize;
    fn alacarte_record_operations(record: LLVMDbgRecordRef, count: *mut usize) -> *const u64;
    fn alacarte_record_is_whole_value(record: LLVMDbgRecordRef) -> bool;
    fn alacarte_record_declare(
        before: LLVMValueRef,
        variable: LLVMMetadataRef,
        location: LLVMMetadataRef,
        slot: LLVMValueRef,
        offset: u64,
    );
    fn alacarte_record_erase(record: LLVMDbgRecordRef);
    fn alacarte_record_insert(
        before: LLVMValueRef,
        variable: LLVMMetadataRef,
        location: LLVMMetadataRef,
        leaves: *const Value,
        leaf_count: usize,
        operations: *const u64,
        operation_count: usize,
    );
}

fn present(raw: LLVMMetadataRef) -> Option<LLVMMetadataRef> {
    (!raw.is_null()).then_some(raw)
}

impl Value {
    /// Of an instruction.
    pub fn location(self) -> Option<DebugLoc> {
        present(ffi!(LLVMInstructionGetDebugLoc(self.0))).map(DebugLoc)
    }

    pub fn set_location(self, location: Option<DebugLoc>) {
        ffi!(LLVMInstructionSetDebugLoc(
            self.0,
            location.map_or(std::ptr::null_mut(), |at| at.0)
        ));
    }

    /// That of the first instruction from this one to the end of its block that makes code.
    pub fn next_location(self) -> Option<DebugLoc> {
        let rest = std::iter::successors(Some(self), |own| own.next_instruction());
        (rest.filter(|own| !own.calls_intrinsic("lifetime."))).find_map(Value::location)
    }

    /// The records just before an instruction, in order.
    pub fn records(self) -> Vec<Record> {
        let all = walk(ffi!(LLVMGetFirstDbgRecord(self.0)), LLVMGetNextDbgRecord).map(Record);
        all.filter(|record| !matches!(record.kind(), RecordKind::LLVMDbgRecordLabel))
            .collect()
    }

    /// Of a function.
    pub fn subprogram(self) -> Option<Scope> {
        present(ffi!(LLVMGetSubprogram(self.0))).map(Scope)
    }

    /// Gives each call of a function with debug information a location, as the verifier demands.
    pub fn locate_calls(self) {
        let Some(Scope(scope)) = self.subprogram() else {
            return;
        };
        let (context, outer) = (self.ty().types().0, std::ptr::null_mut());
        let nowhere = ffi!(LLVMDIBuilderCreateDebugLocation(
            context, 0, 0, scope, outer
        ));
        let calls = self.instructions().filter(|each| each.callee().is_some());
        let lost = calls.filter(|call| call.location().is_none());
        lost.for_each(|call| call.set_location(Some(DebugLoc(nowhere))));
    }

    pub fn set_subprogram(self, subprogram: Scope) {
        ffi!(LLVMSetSubprogram(self.0, subprogram.0));
    }
}

impl DebugLoc {
    pub fn line(self) -> u32 {
        ffi!(LLVMDILocationGetLine(self.0))
    }

    pub fn column(self) -> u32 {
        ffi!(LLVMDILocationGetColumn(self.0))
    }

    pub fn scope(self) -> Scope {
        Scope(ffi!(LLVMDILocationGetScope(self.0)))
    }

    /// The call that was replaced with the code at this location.
    pub fn inlined_at(self) -> Option<Self> {
        present(ffi!(LLVMDILocationGetInlinedAt(self.0))).map(Self)
    }

    /// The same place in code that has replaced `call`.
    pub fn inlined(self, call: Option<Self>) -> Self {
        Self(ffi!(alacarte_location_inlined(
            self.0,
            call.map_or(std::ptr::null_mut(), |call| call.0)
        )))
    }

    pub fn on_line(self, line: u32) -> Self {
        Self(ffi!(alacarte_location_on_line(self.0, line)))
    }

    /// The same, for a record that `Backend::emit_with_statements` is to keep exactly where it is.
    pub fn carried(self) -> Self {
        Self(ffi!(alacarte_location_carried(self.0)))
    }

    pub fn in_scope(self, scope: Scope) -> Self {
        Self(ffi!(alacarte_location_in_scope(self.0, scope.0)))
    }
}

impl Scope {
    /// `None` for a function.
    pub fn enclosing(self) -> Option<Self> {
        present(ffi!(alacarte_scope_enclosing(self.0))).map(Self)
    }

    pub fn subprogram(self) -> Self {
        Self(ffi!(alacarte_scope_subprogram(self.0)))
    }

    pub fn file(self) -> File {
        File(ffi!(LLVMDIScopeGetFile(self.0)))
    }

    /// A new lexical block in this scope. LLVM and debuggers ignore a block that declares nothing,
    /// so it imports an empty namespace, which no list of locals shows.
    pub fn add_visible_block(self) -> Self {
        Self(ffi!(alacarte_scope_add_block(self.0)))
    }
}

impl Variable {
    /// An artificial variable, which appears in the output only if a record names it.
    pub fn new(scope: Scope, name: &str, bits: u64) -> Self {
        Self(ffi!(alacarte_variable_new(
            scope.0,
            c_string(name).as_ptr(),
            bits
        )))
    }

    pub fn is_artificial(self) -> bool {
        ffi!(alacarte_variable_is_artificial(self.0))
    }

    pub fn name(self) -> String {
        let mut length = 0;
        let start = ffi!(alacarte_variable_name(self.0, &mut length));
        borrowed_text(start, length)
    }

    pub fn scope(self) -> Scope {
        Scope(ffi!(LLVMDIVariableGetScope(self.0)))
    }

    pub fn is_parameter(self) -> bool {
        ffi!(alacarte_variable_is_parameter(self.0))
    }

    /// The size of its type, if that is known.
    pub fn bits(self) -> Option<u64> {
        Some(ffi!(alacarte_variable_bits(self.0))).filter(|&bits| bits != 0)
    }
}

impl Record {
    /// Inserts a `#dbg_value` after the records that `before` has. `operations` are the elements of
    /// a `DIExpression` over `leaves`. With no leaves, the variable has no value.
    pub fn insert(
        before: Value,
        variable: Variable,
        location: DebugLoc,
        leaves: &[Value],
        operations: &[u64],
    ) {
        ffi!(alacarte_record_insert(
            before.0,
            variable.0,
            location.0,
            leaves.as_ptr(),
            leaves.len(),
            operations.as_ptr(),
            operations.len()
        ));
    }

    /// Inserts a `#dbg_declare`: throughout its scope, the variable is `offset` bytes into `slot`.
    pub fn declare(
        before: Value,
        variable: Variable,
        location: DebugLoc,
        slot: Value,
        offset: u64,
    ) {
        ffi!(alacarte_record_declare(
            before.0, variable.0, location.0, slot.0, offset
        ));
    }

    pub fn variable(self) -> Variable {
        Variable(ffi!(LLVMDbgVariableRecordGetVariable(self.0)))
    }

    pub fn location(self) -> DebugLoc {
        DebugLoc(ffi!(LLVMDbgRecordGetDebugLoc(self.0)))
    }

    pub fn is_declaration(self) -> bool {
        matches!(self.kind(), RecordKind::LLVMDbgRecordDeclare)
    }

    /// Whether it is a `#dbg_value` for all of a variable that is not in memory.
    pub fn is_whole_value(self) -> bool {
        ffi!(alacarte_record_is_whole_value(self.0))
    }

    /// Its operand, if it has only one and no expression.
    pub fn plain_value(self) -> Option<Value> {
        Value::optional(ffi!(alacarte_record_plain_value(self.0)))
    }

    pub fn leaves(self) -> Vec<Value> {
        let leaf = |index| Value::optional(ffi!(LLVMDbgVariableRecordGetValue(self.0, index)));
        (0..ffi!(alacarte_record_leaf_count(self.0)) as u32)
            .filter_map(leaf)
            .collect()
    }

    /// The elements of its `DIExpression`.
    pub fn operations(self) -> Vec<u64> {
        let mut count = 0;
        let start = ffi!(alacarte_record_operations(self.0, &mut count));
        if count == 0 {
            Vec::new()
        } else {
            ffi!(std::slice::from_raw_parts(start, count)).to_vec()
        }
    }

    pub fn erase(self) {
        ffi!(alacarte_record_erase(self.0));
    }

    fn kind(self) -> RecordKind {
        ffi!(LLVMDbgRecordGetKind(self.0))
    }
}
