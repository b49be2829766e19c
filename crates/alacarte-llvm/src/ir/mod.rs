//! Handles for LLVM's objects. This is the only module that touches raw LLVM pointers.
//!
//! [`Context`], [`Module`] and the other owners free what they own. [`Value`], [`Block`] and
//! [`Type`] are copies of a pointer into an owner. The crates of alacarte keep two rules that the
//! types cannot: a handle is not used after its object is erased or its owner dropped, and a method
//! that names a kind of value is called only on that kind. That is why this module is no part of
//! the public interface, whose own types do enforce both.

/// Calls LLVM or the shim with arguments that come from handles.
macro_rules! ffi {
    ($($call:tt)*) => {{
        #[allow(clippy::macro_metavars_in_unsafe)]
        // SAFETY: by the rules of this module each handle is live and of the kind that the callee
        // expects, and each string or slice outlives the call.
        let result = unsafe { $($call)* };
        result
    }};
}

pub mod backend;
mod builder;
mod debug;
mod engine;
mod global;
pub mod image;
mod instruction;
mod linker;
mod machine;
mod marker;
mod module;
mod shim;
mod snapshot;
mod stash;
mod types;
mod value;
mod watcher;

use std::ffi::{CStr, CString, c_char};

pub use builder::Builder;
pub use debug::{File, Location, Record, Scope, Variable};
pub use engine::Engine;
pub use instruction::Block;
pub use linker::Linker;
pub use llvm_sys::{LLVMIntPredicate as Predicate, LLVMLinkage as Linkage, LLVMOpcode as Opcode};
pub use machine::{Effort, Generator, Machine, set_options, version};
pub use module::{Context, Module, ModuleRef, bitcode_producer};
pub(crate) use shim::Traits;
pub(crate) use snapshot::{Class, Row, Snapshot};
pub(crate) use stash::Stash;
pub use types::{Type, Types};
pub use value::Value;
pub(crate) use watcher::{Event, Watcher};

/// LLVM's own names cannot hold a NUL either, so one ends the string.
fn c_string(text: impl AsRef<[u8]>) -> CString {
    let bytes = text
        .as_ref()
        .split(|&byte| byte == 0)
        .next()
        .unwrap_or_default();
    CString::new(bytes).unwrap_or_default()
}

/// Takes a message that LLVM allocated.
fn take_message(message: *mut c_char) -> String {
    if message.is_null() {
        return String::new();
    }
    let text = ffi!(CStr::from_ptr(message)).to_string_lossy().into_owned();
    ffi!(llvm_sys::core::LLVMDisposeMessage(message));
    text
}

fn borrowed_bytes<'a>(start: *const c_char, length: usize) -> &'a [u8] {
    if length == 0 {
        &[]
    } else {
        ffi!(std::slice::from_raw_parts(start.cast(), length))
    }
}

fn borrowed_text(start: *const c_char, length: usize) -> String {
    String::from_utf8_lossy(borrowed_bytes(start, length)).into_owned()
}

fn check(error: llvm_sys::error::LLVMErrorRef) -> Result<(), String> {
    if error.is_null() {
        return Ok(());
    }
    let message = ffi!(llvm_sys::error::LLVMGetErrorMessage(error));
    let text = ffi!(CStr::from_ptr(message)).to_string_lossy().into_owned();
    ffi!(llvm_sys::error::LLVMDisposeErrorMessage(message));
    Err(text)
}

/// Walks one of LLVM's lists. The next element is read first, so the current one may be erased.
fn walk<T>(
    first: *mut T,
    next: unsafe extern "C" fn(*mut T) -> *mut T,
) -> impl Iterator<Item = *mut T> {
    let present = |raw: *mut T| (!raw.is_null()).then_some(raw);
    std::iter::successors(present(first), move |&raw| present(ffi!(next(raw))))
}
