//! Turns pointers into references, and errors and panics into a status.

use std::cell::RefCell;
use std::ffi::{CStr, CString, c_char};
use std::mem::MaybeUninit;
use std::panic::{AssertUnwindSafe, catch_unwind};

use alacarte_llvm::{Error, Module, Value};
use llvm_sys::prelude::{LLVMModuleRef, LLVMValueRef};

/// How a call went.
#[repr(C)]
#[derive(Clone, Copy)]
pub enum Status {
    /// It did what was asked.
    Ok,
    /// No sound transition exists from the point.
    Infeasible,
    /// An argument is null, of the wrong kind or type, or belongs to something else.
    Misuse,
    /// LLVM's verifier rejects the IR, or LLVM cannot serve this machine.
    Llvm,
    /// alacarte has a bug. Do nothing more with the AlacarteVersions than free it.
    Internal,
    /// alacarte_instant_new() leaves this function to LLVM.
    Unsupported,
}

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

/// The message of this thread's latest failure. It is not yours to free, and lasts until the next.
#[unsafe(no_mangle)]
pub extern "C" fn alacarte_last_error() -> *const c_char {
    let message = LAST_ERROR.try_with(|message| message.borrow().as_ptr());
    message.unwrap_or(c"".as_ptr())
}

/// Frees a string that alacarte gave you, or does nothing for null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_string_free(string: *mut c_char) {
    if !string.is_null() {
        // SAFETY: each string that is given away comes from `CString::into_raw`.
        drop(unsafe { CString::from_raw(string) });
    }
}

/// The body of each function that can fail.
pub fn attempt(body: impl FnOnce() -> Result<(), Error>) -> Status {
    let (status, message) = match catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(())) => return Status::Ok,
        Ok(Err(error @ Error::Infeasible { .. })) => (Status::Infeasible, error.to_string()),
        Ok(Err(error @ Error::Unsupported { .. })) => (Status::Unsupported, error.to_string()),
        Ok(Err(Error::Misuse(message))) => (Status::Misuse, message),
        Ok(Err(error)) => (Status::Llvm, error.to_string()),
        Err(_) => (Status::Internal, "alacarte has panicked".to_owned()),
    };
    _ = LAST_ERROR.try_with(|last| last.replace(c_string(&message)));
    status
}

/// [`attempt`], for a function with one result. Nothing is done if there is no place for it.
pub fn produce<T>(result: *mut T, body: impl FnOnce() -> Result<T, Error>) -> Status {
    attempt(|| {
        // SAFETY: every caller passes on an output pointer of the host's, which is valid or null.
        let place = need(unsafe { result.cast::<MaybeUninit<T>>().as_mut() })?;
        place.write(body()?);
        Ok(())
    })
}

pub fn need<T>(pointer: Option<T>) -> Result<T, Error> {
    pointer.ok_or_else(|| Error::Misuse("a pointer is null".into()))
}

pub fn misuse(cause: impl ToString) -> Error {
    Error::Misuse(cause.to_string())
}

pub fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', "\\00")).unwrap_or_default()
}

// The functions below are private to this crate, which gives them nothing but the host's arguments.

pub fn text<'a>(string: *const c_char) -> Result<&'a str, Error> {
    // SAFETY: a string of the host's is terminated, and lasts for the call.
    let string = (!string.is_null()).then(|| unsafe { CStr::from_ptr(string) });
    need(string)?.to_str().map_err(misuse)
}

/// The start of an empty array may be null.
pub fn array<'a, T>(start: *const T, count: usize) -> Result<&'a [T], Error> {
    if count == 0 {
        return Ok(&[]);
    }
    // SAFETY: an array of the host's has as many elements as it says, and lasts for the call.
    need((!start.is_null()).then(|| unsafe { std::slice::from_raw_parts(start, count) }))
}

pub fn value(raw: LLVMValueRef) -> Result<Value<'static>, Error> {
    // SAFETY: the header asks for live values, one thread at a time, in a context that outlasts
    // the versions.
    need((!raw.is_null()).then(|| unsafe { Value::from_raw(raw) }))
}

pub fn module<'a>(raw: LLVMModuleRef) -> Result<Module<'a>, Error> {
    // SAFETY: as for a value, and the handle is gone when the call returns.
    need((!raw.is_null()).then(|| unsafe { Module::from_raw(raw) }))
}
