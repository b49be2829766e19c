//! What it takes to give a function a twin that debuggers take for its unoptimized self.

use std::ffi::c_char;

use llvm_sys::prelude::*;

use crate::{Block, ModuleRef, Record, Scope, Value, borrowed_bytes};

unsafe extern "C" {
    fn alacarte_clone_unoptimized(function: LLVMValueRef) -> LLVMValueRef;
    fn alacarte_share_statics(
        module: LLVMModuleRef,
        pairs: *const [LLVMMetadataRef; 2],
        count: usize,
    );
    fn alacarte_record_relocate(
        record: LLVMDbgRecordRef,
        storage: LLVMValueRef,
        is_indirect: bool,
        offset: i64,
    );
    fn alacarte_case_for(switch: LLVMValueRef, constant: LLVMValueRef) -> LLVMBasicBlockRef;
    fn alacarte_isolate_return(call: LLVMValueRef);
    fn alacarte_pass_as_nest(call: LLVMValueRef, index: u32);
    fn alacarte_comdat_name(function: LLVMValueRef, length: *mut usize) -> *const c_char;
}

impl Value {
    /// Clones a function, with debug information that says what `-O0` would.
    pub fn clone_unoptimized(self) -> Value {
        Value(ffi!(alacarte_clone_unoptimized(self.0)))
    }

    /// Makes an `invoke` return to a block that has no other predecessor and no φ.
    pub fn isolate_return(self) {
        ffi!(alacarte_isolate_return(self.0));
    }

    /// Makes a call pass this argument as a static chain, which is in `r10`.
    pub fn pass_as_nest(self, index: u32) {
        ffi!(alacarte_pass_as_nest(self.0, index));
    }

    /// Where a `switch` goes for this constant.
    pub fn case_for(self, constant: Value) -> Block {
        Block(ffi!(alacarte_case_for(self.0, constant.0)))
    }

    /// Of a function.
    pub fn comdat_name(self) -> Option<Vec<u8>> {
        let mut length = 0;
        let start = ffi!(alacarte_comdat_name(self.0, &mut length));
        (length > 0).then(|| borrowed_bytes(start, length).to_vec())
    }
}

impl ModuleRef {
    /// Shows the static variables of the first function of each pair in the second too.
    pub fn share_statics(self, pairs: impl IntoIterator<Item = [Scope; 2]>) {
        let raw = |pair: [Scope; 2]| pair.map(|scope| scope.0);
        let pairs: Vec<_> = pairs.into_iter().map(raw).collect();
        ffi!(alacarte_share_statics(self.0, pairs.as_ptr(), pairs.len()));
    }
}

impl Record {
    /// What a declaration has named is now this far into `storage`.
    pub fn move_into(self, storage: Value, offset: u64) {
        ffi!(alacarte_record_relocate(
            self.0,
            storage.0,
            false,
            offset as i64
        ));
    }

    /// The address that a declaration has named is now kept in `slot`.
    pub fn move_behind(self, slot: Value) {
        ffi!(alacarte_record_relocate(self.0, slot.0, true, 0));
    }
}
