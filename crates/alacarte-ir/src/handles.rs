//! The copies of a pointer into an owner. Their methods are in the modules above this one.

use llvm_sys::prelude::*;

/// Any value: an instruction, an argument, a constant, a global or a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Value(pub(crate) LLVMValueRef);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Block(pub(crate) LLVMBasicBlockRef);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Type(pub(crate) LLVMTypeRef);

/// Makes the types of one context.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Types(pub(crate) LLVMContextRef);

/// A module that someone else owns.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct ModuleRef(pub(crate) LLVMModuleRef);
