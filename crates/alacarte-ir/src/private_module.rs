//! A private module beside a host's, which the host can neither change nor free.
//!
//! Each global that a function here uses has a declaration here that stands for it.

use std::ffi::{CStr, c_char, c_void};

use llvm_sys::prelude::{LLVMModuleRef, LLVMValueRef};

use crate::{ModuleRef, Value, c_string};

unsafe extern "C" {
    fn alacarte_private_new(like: LLVMModuleRef) -> *mut c_void;
    fn alacarte_private_free(own: *mut c_void);
    fn alacarte_private_module(own: *mut c_void) -> LLVMModuleRef;
    fn alacarte_private_obstacle(own: *mut c_void) -> *const c_char;
    fn alacarte_private_admit(own: *mut c_void, function: LLVMValueRef);
    fn alacarte_private_import(own: *mut c_void, constant: LLVMValueRef) -> LLVMValueRef;
    fn alacarte_private_export(
        own: *mut c_void,
        functions: *const Value,
        count: usize,
        module: LLVMModuleRef,
        name: *const c_char,
    ) -> LLVMValueRef;
    fn alacarte_private_original(own: *mut c_void, proxy: LLVMValueRef) -> LLVMValueRef;
    fn alacarte_private_prune(own: *mut c_void);
}

/// It must be dropped before its context.
pub struct PrivateModule(*mut c_void);

/// The name of a global that could not cross.
#[derive(Debug)]
pub struct Obstacle(pub String);

/// A constant that is kept in use in a module, which must outlast it.
pub struct Rooted(Value);

impl Rooted {
    pub fn new(module: ModuleRef, constant: Value) -> Self {
        let root = module.add_variable("alacarte.root", constant.ty());
        root.set_initializer(Some(constant));
        Self(root)
    }

    pub fn value(&self) -> Value {
        self.0.operand(0)
    }
}

impl Drop for Rooted {
    fn drop(&mut self) {
        self.0.erase_global();
    }
}

impl PrivateModule {
    /// For the context and the target of `like`.
    pub fn new(like: ModuleRef) -> Self {
        Self(ffi!(alacarte_private_new(like.0)))
    }

    pub fn module(&self) -> ModuleRef {
        ModuleRef(ffi!(alacarte_private_module(self.0)))
    }

    /// Moves in a function that nothing uses. Another function's label cannot cross.
    pub fn admit(&self, function: Value) -> Result<Value, Obstacle> {
        ffi!(alacarte_private_admit(self.0, function.0));
        self.outcome(function.0)
    }

    /// What stands for a constant of the host.
    pub fn import(&self, constant: Value) -> Result<Rooted, Obstacle> {
        let value = self.outcome(ffi!(alacarte_private_import(self.0, constant.0)))?;
        Ok(Rooted::new(self.module(), value))
    }

    /// The global of the host that `proxy` stands for, unless that has been erased.
    pub fn original(&self, proxy: Value) -> Option<Value> {
        Value::optional(ffi!(alacarte_private_original(self.0, proxy.0)))
    }

    /// Forgets the globals of the host that neither a function nor a [`Rooted`] constant uses.
    pub fn prune(&self) {
        ffi!(alacarte_private_prune(self.0));
    }

    /// Moves `functions` to `module`. The first, which nothing may use, becomes the body of the
    /// function `name`; if `module` has a global of that name, it must be a function of that type.
    /// A global that is local to another module cannot cross, and the functions then stay.
    pub fn export(
        &self,
        functions: &[Value],
        module: ModuleRef,
        name: &str,
    ) -> Result<Value, Obstacle> {
        self.outcome(ffi!(alacarte_private_export(
            self.0,
            functions.as_ptr(),
            functions.len(),
            module.0,
            c_string(name).as_ptr()
        )))
    }

    fn outcome(&self, result: LLVMValueRef) -> Result<Value, Obstacle> {
        let obstacle = ffi!(alacarte_private_obstacle(self.0));
        if obstacle.is_null() {
            return Ok(Value(result));
        }
        Err(Obstacle(
            ffi!(CStr::from_ptr(obstacle)).to_string_lossy().into(),
        ))
    }
}

impl Drop for PrivateModule {
    fn drop(&mut self) {
        ffi!(alacarte_private_free(self.0));
    }
}
