//! How the host's LLVM objects enter.

use std::marker::PhantomData;

use alacarte_ir as ir;
use llvm_sys::prelude::{LLVMModuleRef, LLVMTypeRef, LLVMValueRef};

/// A function, block, instruction, argument or constant of the host.
///
/// With the `inkwell` feature, the values and blocks of `inkwell` convert into this.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Value<'a>(pub(crate) ir::Value, PhantomData<&'a ()>);

impl Value<'_> {
    /// Wraps a value of LLVM's C API.
    ///
    /// # Safety
    /// `raw` must be a value, not null, that exists whenever the handle is passed to this crate.
    /// Its context must last for the handle's lifetime, and no other thread may use that context
    /// during a call to this crate, or while a [`Versions`](crate::Versions) in it is dropped.
    pub unsafe fn from_raw(raw: LLVMValueRef) -> Self {
        // SAFETY: the caller vouches for the value.
        Self::new(unsafe { ir::Value::from_raw(raw) })
    }

    /// The value for LLVM's C API.
    pub fn as_raw(self) -> LLVMValueRef {
        self.0.raw()
    }

    pub(crate) fn new(value: ir::Value) -> Self {
        Self(value, PhantomData)
    }
}

/// A module that the host owns.
///
/// With the `inkwell` feature, a reference to a module of `inkwell` converts into this.
#[derive(Clone, Copy)]
pub struct Module<'a>(pub(crate) ir::ModuleRef, PhantomData<&'a ()>);

impl Module<'_> {
    /// Wraps a module of LLVM's C API.
    ///
    /// # Safety
    /// `raw` must be a module, not null, that lasts for the handle's lifetime. No other thread may
    /// use its context during a call to this crate.
    pub unsafe fn from_raw(raw: LLVMModuleRef) -> Self {
        // SAFETY: the caller vouches for the module.
        Self(unsafe { ir::ModuleRef::from_raw(raw) }, PhantomData)
    }
}

impl std::fmt::Debug for Module<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "Module({:p})", self.0.raw())
    }
}

/// A type of the host's context. It prints as in LLVM's text.
///
/// With the `inkwell` feature, this converts into an `AnyTypeEnum` of `inkwell`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Type<'a>(pub(crate) ir::Type, pub(crate) PhantomData<&'a ()>);

impl Type<'_> {
    /// The type for LLVM's C API.
    pub fn as_raw(self) -> LLVMTypeRef {
        self.0.raw()
    }
}

impl std::fmt::Display for Type<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.pad(&self.0.print())
    }
}

impl std::fmt::Debug for Type<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "Type({self})")
    }
}
