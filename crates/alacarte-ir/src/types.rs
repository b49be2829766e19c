//! Types, and the constants of each.

use llvm_sys::LLVMTypeKind as Kind;
use llvm_sys::core::*;
use llvm_sys::prelude::*;

use crate::{Type, Types, Value, take_message};

impl Types {
    /// Whether the context gives no instruction, argument or block a name.
    pub fn discards_names(self) -> bool {
        ffi!(LLVMContextShouldDiscardValueNames(self.0)) != 0
    }

    pub fn void(self) -> Type {
        Type(ffi!(LLVMVoidTypeInContext(self.0)))
    }

    pub fn int(self, bits: u32) -> Type {
        Type(ffi!(LLVMIntTypeInContext(self.0, bits)))
    }

    pub fn pointer(self) -> Type {
        Type(ffi!(LLVMPointerTypeInContext(self.0, 0)))
    }

    pub fn pointer_in(self, address_space: u32) -> Type {
        Type(ffi!(LLVMPointerTypeInContext(self.0, address_space)))
    }

    pub fn bytes(self, count: u64) -> Type {
        self.int(8).array(count)
    }

    pub fn i32(self, value: u32) -> Value {
        self.int(32).integer(value.into())
    }

    pub fn i64(self, value: u64) -> Value {
        self.int(64).integer(value)
    }

    /// A constant pointer to `address` in this process.
    pub fn address(self, address: usize) -> Value {
        Value(ffi!(LLVMConstIntToPtr(
            self.i64(address as u64).0,
            self.pointer().0
        )))
    }

    /// A constant array of `i64`.
    pub fn words(self, words: &[u64]) -> Value {
        let mut elements: Vec<_> = words.iter().map(|&word| self.i64(word).0).collect();
        Value(ffi!(LLVMConstArray2(
            self.int(64).0,
            elements.as_mut_ptr(),
            words.len() as u64
        )))
    }

    /// A constant array of the bytes of `text`, with a NUL after them.
    pub fn c_string(self, text: &[u8]) -> Value {
        Value(ffi!(LLVMConstStringInContext2(
            self.0,
            text.as_ptr().cast(),
            text.len(),
            0
        )))
    }
}

impl Type {
    pub fn raw(self) -> LLVMTypeRef {
        self.0
    }

    pub fn types(self) -> Types {
        Types(ffi!(LLVMGetTypeContext(self.0)))
    }

    pub fn kind(self) -> Kind {
        ffi!(LLVMGetTypeKind(self.0))
    }

    pub fn is_void(self) -> bool {
        self.kind() == Kind::LLVMVoidTypeKind
    }

    pub fn is_pointer(self) -> bool {
        self.kind() == Kind::LLVMPointerTypeKind
    }

    /// Of a pointer type.
    pub fn address_space(self) -> u32 {
        ffi!(LLVMGetPointerAddressSpace(self.0))
    }

    pub fn is_array(self) -> bool {
        self.kind() == Kind::LLVMArrayTypeKind
    }

    pub fn is_aggregate(self) -> bool {
        matches!(
            self.kind(),
            Kind::LLVMArrayTypeKind | Kind::LLVMStructTypeKind
        )
    }

    pub fn is_vector(self) -> bool {
        self.kind() == Kind::LLVMVectorTypeKind
    }

    /// The width of an integer type.
    pub fn bits(self) -> Option<u32> {
        (self.kind() == Kind::LLVMIntegerTypeKind).then(|| ffi!(LLVMGetIntTypeWidth(self.0)))
    }

    pub fn print(self) -> String {
        take_message(ffi!(LLVMPrintTypeToString(self.0)))
    }

    pub fn array(self, count: u64) -> Type {
        Type(ffi!(LLVMArrayType2(self.0, count)))
    }

    /// The type of functions that take `parameters` and return this type.
    pub fn function(self, parameters: &[Type]) -> Type {
        self.signature(parameters, false)
    }

    /// Like [`Type::function`], for functions that may take further arguments.
    pub fn signature(self, parameters: &[Type], is_variadic: bool) -> Type {
        Type(ffi!(LLVMFunctionType(
            self.0,
            parameters.as_ptr().cast_mut().cast(),
            parameters.len() as u32,
            is_variadic.into()
        )))
    }

    /// Of a function type.
    pub fn result(self) -> Type {
        Type(ffi!(LLVMGetReturnType(self.0)))
    }

    /// Of a function type.
    pub fn is_variadic(self) -> bool {
        ffi!(LLVMIsFunctionVarArg(self.0)) != 0
    }

    /// The types that this one is made of. For a function type, the result and the parameters.
    pub fn parts(self) -> Vec<Type> {
        let mut parts = vec![self; ffi!(LLVMGetNumContainedTypes(self.0)) as usize];
        ffi!(LLVMGetSubtypes(self.0, parts.as_mut_ptr().cast()));
        parts
    }

    pub fn integer(self, value: u64) -> Value {
        Value(ffi!(LLVMConstInt(self.0, value, 0)))
    }

    pub fn zero(self) -> Value {
        Value(ffi!(LLVMConstNull(self.0)))
    }

    pub fn undef(self) -> Value {
        Value(ffi!(LLVMGetUndef(self.0)))
    }

    pub fn poison(self) -> Value {
        Value(ffi!(LLVMGetPoison(self.0)))
    }
}
