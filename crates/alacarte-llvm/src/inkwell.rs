//! Conversions from `inkwell`, whose types already tie each value to its context and its thread.

use inkwell::basic_block::BasicBlock;
use inkwell::values::*;
use llvm_sys::core::LLVMBasicBlockAsValue;

use crate::{Module, Type, Value};

macro_rules! convert {
    ($($name:ident),*) => {$(
        impl<'ctx> From<$name<'ctx>> for Value<'ctx> {
            fn from(value: $name<'ctx>) -> Self {
                // SAFETY: `inkwell` vouches for its values, in a context that lasts for `'ctx` and
                // that it shares with no other thread.
                unsafe { Self::from_raw(value.as_value_ref()) }
            }
        }
    )*};
}

convert!(
    AnyValueEnum,
    ArrayValue,
    BasicValueEnum,
    CallSiteValue,
    FloatValue,
    FunctionValue,
    GlobalValue,
    InstructionValue,
    IntValue,
    PhiValue,
    PointerValue,
    StructValue,
    VectorValue
);

impl<'ctx> From<BasicBlock<'ctx>> for Value<'ctx> {
    fn from(block: BasicBlock<'ctx>) -> Self {
        // SAFETY: as for values, and a block is one.
        unsafe { Self::from_raw(LLVMBasicBlockAsValue(block.as_mut_ptr())) }
    }
}

impl<'a> From<&'a inkwell::module::Module<'_>> for Module<'a> {
    fn from(module: &'a inkwell::module::Module<'_>) -> Self {
        // SAFETY: the borrow keeps the module alive and on this thread.
        unsafe { Self::from_raw(module.as_mut_ptr()) }
    }
}

impl<'ctx> From<Type<'ctx>> for inkwell::types::AnyTypeEnum<'ctx> {
    fn from(ty: Type<'ctx>) -> Self {
        // SAFETY: it is the type of a value, in a context that lasts for `'ctx`.
        unsafe { Self::new(ty.as_raw()) }
    }
}
