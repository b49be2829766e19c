//! Conversions at the edge of LLVM's C API.

use std::ffi::{CStr, CString, c_char};

use llvm_sys::core::{LLVMDisposeMemoryBuffer, LLVMGetBufferSize, LLVMGetBufferStart};
use llvm_sys::prelude::LLVMMemoryBufferRef;

use crate::error::Diagnostic;

/// LLVM's own names cannot hold a NUL either, so one ends the string.
pub(crate) fn c_string(text: impl AsRef<[u8]>) -> CString {
    let bytes = text
        .as_ref()
        .split(|&byte| byte == 0)
        .next()
        .unwrap_or_default();
    CString::new(bytes).unwrap_or_default()
}

/// Takes a message that LLVM allocated.
pub(crate) fn take_message(message: *mut c_char) -> String {
    if message.is_null() {
        return String::new();
    }
    let text = ffi!(CStr::from_ptr(message)).to_string_lossy().into_owned();
    ffi!(llvm_sys::core::LLVMDisposeMessage(message));
    text
}

pub(crate) fn borrowed_bytes<'a>(start: *const c_char, length: usize) -> &'a [u8] {
    if length == 0 {
        &[]
    } else {
        ffi!(std::slice::from_raw_parts(start.cast(), length))
    }
}

pub(crate) fn borrowed_text(start: *const c_char, length: usize) -> String {
    String::from_utf8_lossy(borrowed_bytes(start, length)).into_owned()
}

pub(crate) fn check(error: llvm_sys::error::LLVMErrorRef) -> Result<(), Diagnostic> {
    if error.is_null() {
        return Ok(());
    }
    let message = ffi!(llvm_sys::error::LLVMGetErrorMessage(error));
    let text = ffi!(CStr::from_ptr(message)).to_string_lossy().into_owned();
    ffi!(llvm_sys::error::LLVMDisposeErrorMessage(message));
    Err(Diagnostic(text))
}

/// Walks one of LLVM's lists. The next element is read first, so the current one may be erased.
pub(crate) fn walk<T>(
    first: *mut T,
    next: unsafe extern "C" fn(*mut T) -> *mut T,
) -> impl Iterator<Item = *mut T> {
    let present = |raw: *mut T| (!raw.is_null()).then_some(raw);
    std::iter::successors(present(first), move |&raw| present(ffi!(next(raw))))
}

pub(crate) fn take_buffer(buffer: LLVMMemoryBufferRef) -> Vec<u8> {
    let bytes = borrowed_bytes(
        ffi!(LLVMGetBufferStart(buffer)),
        ffi!(LLVMGetBufferSize(buffer)),
    )
    .to_vec();
    ffi!(LLVMDisposeMemoryBuffer(buffer));
    bytes
}
