//! A private module beside a host's, which the host can neither change nor free.
//!
//! Each global that a stashed function uses has a declaration here that stands for it.

use std::ffi::{CStr, c_char, c_void};

use llvm_sys::core::LLVMGetDataLayoutStr;
use llvm_sys::prelude::{LLVMModuleRef, LLVMValueRef};

use super::{ModuleRef, Value, c_string};

unsafe extern "C" {
    fn alacarte_stash_new(like: LLVMModuleRef) -> *mut c_void;
    fn alacarte_stash_free(stash: *mut c_void);
    fn alacarte_stash_module(stash: *mut c_void) -> LLVMModuleRef;
    fn alacarte_stash_obstacle(stash: *mut c_void) -> *const c_char;
    fn alacarte_stash_copy(stash: *mut c_void, function: LLVMValueRef) -> LLVMValueRef;
    fn alacarte_stash_mirror(stash: *mut c_void, constant: LLVMValueRef) -> LLVMValueRef;
    fn alacarte_stash_export(
        stash: *mut c_void,
        functions: *const Value,
        count: usize,
        module: LLVMModuleRef,
        name: *const c_char,
    ) -> LLVMValueRef;
    fn alacarte_has_global(module: LLVMModuleRef, name: *const c_char) -> bool;
}

/// It must be dropped before its context. Each error is the name of what could not cross.
pub(crate) struct Stash(*mut c_void);

impl Stash {
    /// For the context and the target of `like`.
    pub fn new(like: ModuleRef) -> Self {
        Self(ffi!(alacarte_stash_new(like.0)))
    }

    pub fn module(&self) -> ModuleRef {
        ModuleRef(ffi!(alacarte_stash_module(self.0)))
    }

    /// A copy of a defined function, in the same order. Another function's label cannot cross.
    pub fn copy(&self, function: Value) -> Result<Value, String> {
        self.outcome(ffi!(alacarte_stash_copy(self.0, function.0)))
    }

    /// What stands for a constant of the host.
    pub fn mirror(&self, constant: Value) -> Result<Value, String> {
        self.outcome(ffi!(alacarte_stash_mirror(self.0, constant.0)))
    }

    /// Moves `functions` to `module`. The first, which nothing may use, becomes the body of the
    /// function `name`; if `module` has a global of that name, it must be a function of that type.
    /// A global that is local to another module cannot cross, and the functions then stay.
    pub fn export(
        &self,
        functions: &[Value],
        module: ModuleRef,
        name: &str,
    ) -> Result<Value, String> {
        self.outcome(ffi!(alacarte_stash_export(
            self.0,
            functions.as_ptr(),
            functions.len(),
            module.0,
            c_string(name).as_ptr()
        )))
    }

    fn outcome(&self, result: LLVMValueRef) -> Result<Value, String> {
        let obstacle = ffi!(alacarte_stash_obstacle(self.0));
        if obstacle.is_null() {
            return Ok(Value(result));
        }
        Err(ffi!(CStr::from_ptr(obstacle)).to_string_lossy().into())
    }
}

impl Drop for Stash {
    fn drop(&mut self) {
        ffi!(alacarte_stash_free(self.0));
    }
}

impl ModuleRef {
    pub fn has_global(self, name: &str) -> bool {
        ffi!(alacarte_has_global(self.0, c_string(name).as_ptr()))
    }

    /// Empty if the module has none.
    pub(crate) fn data_layout(self) -> String {
        let layout = ffi!(CStr::from_ptr(LLVMGetDataLayoutStr(self.0)));
        layout.to_string_lossy().into()
    }
}
