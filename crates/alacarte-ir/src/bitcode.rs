//! Bitcode that is read in part.

use std::ffi::{c_char, c_void};

use llvm_sys::error::LLVMErrorRef;
use llvm_sys::prelude::LLVMValueRef;

use crate::{Diagnostic, Error, Value, check, take_message};

unsafe extern "C" {
    fn alacarte_bitcode_producer(start: *const u8, size: usize) -> *mut c_char;
    fn alacarte_skim(
        start: *const u8,
        size: usize,
        report: extern "C" fn(*mut c_void, bool),
        listener: *mut c_void,
    ) -> bool;
    fn alacarte_is_unread(function: LLVMValueRef) -> bool;
    fn alacarte_read_body(function: LLVMValueRef) -> LLVMErrorRef;
    fn alacarte_verify_function(function: LLVMValueRef) -> *mut c_char;
    fn alacarte_inline_body(call: LLVMValueRef, body: LLVMValueRef);
}

/// The tool that wrote `bitcode`, such as `LLVM22.1.0`. Empty if the file does not say.
pub fn bitcode_producer(bitcode: &[u8]) -> String {
    take_message(ffi!(alacarte_bitcode_producer(
        bitcode.as_ptr(),
        bitcode.len()
    )))
}

/// For each body, in the order of the functions: whether it has inline assembly or takes the address
/// of a label. `None` for a damaged file.
pub fn skim(bitcode: &[u8]) -> Option<Vec<bool>> {
    extern "C" fn report(all: *mut c_void, is_special: bool) {
        // SAFETY: the listener is the vector below, which nothing else uses during the call.
        unsafe { &mut *all.cast::<Vec<bool>>() }.push(is_special);
    }
    let mut bodies = Vec::<bool>::new();
    let (start, listener) = (bitcode.as_ptr(), (&raw mut bodies).cast());
    ffi!(alacarte_skim(start, bitcode.len(), report, listener)).then_some(bodies)
}

impl Value {
    /// Whether this function's body is still in the bitcode. Until it is read it has no blocks, and
    /// counts as no use of anything.
    pub fn is_unread(self) -> bool {
        ffi!(alacarte_is_unread(self.0))
    }

    pub fn read_body(self) -> Result<(), Error> {
        check(ffi!(alacarte_read_body(self.0))).map_err(Error::Syntax)
    }

    /// Of a function.
    pub fn verify(self) -> Result<(), Error> {
        match ffi!(alacarte_verify_function(self.0)) {
            none if none.is_null() => Ok(()),
            faults => Err(Error::Invalid(Diagnostic(take_message(faults)))),
        }
    }

    /// Puts `body` in the place of this call, if LLVM can and the call does not forbid it.
    pub fn inline_body(self, body: Value) {
        ffi!(alacarte_inline_body(self.0, body.0));
    }
}
