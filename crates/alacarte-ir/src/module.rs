//! What a module holds.

use std::ffi::CStr;

use llvm_sys::analysis::{LLVMVerifierFailureAction, LLVMVerifyModule};
use llvm_sys::core::*;
use llvm_sys::prelude::*;
use llvm_sys::target::{LLVMABIAlignmentOfType, LLVMABISizeOfType, LLVMGetModuleDataLayout};
use llvm_sys::transforms::pass_builder::*;

use crate::{
    Diagnostic, Error, Machine, ModuleRef, Type, Types, Value, c_string, check, shim, take_buffer,
    take_message, walk,
};

impl ModuleRef {
    /// # Safety
    /// `raw` must be a live module.
    pub unsafe fn from_raw(raw: LLVMModuleRef) -> Self {
        Self(raw)
    }

    pub fn raw(self) -> LLVMModuleRef {
        self.0
    }

    pub fn types(self) -> Types {
        Types(ffi!(LLVMGetModuleContext(self.0)))
    }

    pub fn triple(self) -> String {
        ffi!(CStr::from_ptr(LLVMGetTarget(self.0)))
            .to_string_lossy()
            .into_owned()
    }

    pub fn has_global(self, name: &str) -> bool {
        ffi!(shim::alacarte_has_global(self.0, c_string(name).as_ptr()))
    }

    /// Empty if the module has none.
    pub fn data_layout(self) -> String {
        let layout = ffi!(CStr::from_ptr(LLVMGetDataLayoutStr(self.0)));
        layout.to_string_lossy().into()
    }

    /// Whether the data layout gives the pointers of an address space no stable integer value.
    pub fn is_non_integral(self, space: u32) -> bool {
        ffi!(shim::alacarte_is_non_integral(self.0, space))
    }

    /// The function or the variable of this name.
    pub fn symbol(self, name: impl AsRef<[u8]>) -> Option<Value> {
        self.function(&name).or_else(|| self.variable(&name))
    }

    pub fn is_big_endian(self) -> bool {
        let order = ffi!(llvm_sys::target::LLVMByteOrder(LLVMGetModuleDataLayout(
            self.0
        )));
        order == llvm_sys::target::LLVMByteOrdering::LLVMBigEndian
    }

    pub fn size_of(self, ty: Type) -> u64 {
        ffi!(LLVMABISizeOfType(LLVMGetModuleDataLayout(self.0), ty.0))
    }

    /// The bytes that a store of `ty` writes.
    pub fn stored_size_of(self, ty: Type) -> u64 {
        ffi!(llvm_sys::target::LLVMStoreSizeOfType(
            LLVMGetModuleDataLayout(self.0),
            ty.0
        ))
    }

    pub fn bits_of(self, ty: Type) -> u64 {
        ffi!(llvm_sys::target::LLVMSizeOfTypeInBits(
            LLVMGetModuleDataLayout(self.0),
            ty.0
        ))
    }

    /// Where each element of an array or a structure begins.
    pub fn offsets_in(self, ty: Type) -> Vec<u64> {
        let (layout, parts) = (ffi!(LLVMGetModuleDataLayout(self.0)), ty.parts());
        if ty.is_array() {
            let indices = 0..ffi!(LLVMGetArrayLength2(ty.0));
            return indices
                .map(|index| index * self.size_of(parts[0]))
                .collect();
        }
        let offset = |index| ffi!(llvm_sys::target::LLVMOffsetOfElement(layout, ty.0, index));
        (0..parts.len() as u32).map(offset).collect()
    }

    /// The innermost part of `ty` that begins `bytes` into it.
    pub fn part_at(self, ty: Type, bytes: u64) -> Option<Type> {
        let part = ffi!(shim::alacarte_part_at(self.0, ty.0, bytes));
        (!part.is_null()).then_some(Type(part))
    }

    pub fn alignment_of(self, ty: Type) -> u32 {
        ffi!(LLVMABIAlignmentOfType(
            LLVMGetModuleDataLayout(self.0),
            ty.0
        ))
    }

    pub fn functions(self) -> impl Iterator<Item = Value> {
        walk(ffi!(LLVMGetFirstFunction(self.0)), LLVMGetNextFunction).map(Value)
    }

    pub fn defined_functions(self) -> impl Iterator<Item = Value> {
        self.functions()
            .filter(|function| !function.is_declaration())
    }

    pub fn variables(self) -> impl Iterator<Item = Value> {
        walk(ffi!(LLVMGetFirstGlobal(self.0)), LLVMGetNextGlobal).map(Value)
    }

    /// The functions, then the variables.
    pub fn symbols(self) -> impl Iterator<Item = Value> {
        self.functions().chain(self.variables())
    }

    /// Operand 0 of each is its aliasee.
    pub fn aliases(self) -> impl Iterator<Item = Value> {
        walk(
            ffi!(LLVMGetFirstGlobalAlias(self.0)),
            LLVMGetNextGlobalAlias,
        )
        .map(Value)
    }

    /// Operand 0 of each is its resolver.
    pub fn ifuncs(self) -> impl Iterator<Item = Value> {
        walk(
            ffi!(LLVMGetFirstGlobalIFunc(self.0)),
            LLVMGetNextGlobalIFunc,
        )
        .map(Value)
    }

    pub fn function(self, name: impl AsRef<[u8]>) -> Option<Value> {
        let name = name.as_ref();
        Value::optional(ffi!(LLVMGetNamedFunctionWithLength(
            self.0,
            name.as_ptr().cast(),
            name.len()
        )))
    }

    pub fn variable(self, name: impl AsRef<[u8]>) -> Option<Value> {
        let name = name.as_ref();
        Value::optional(ffi!(LLVMGetNamedGlobalWithLength(
            self.0,
            name.as_ptr().cast(),
            name.len()
        )))
    }

    /// LLVM adds a suffix if the name is taken.
    pub fn add_function(self, name: impl AsRef<[u8]>, ty: Type) -> Value {
        Value(ffi!(LLVMAddFunction(self.0, c_string(name).as_ptr(), ty.0)))
    }

    /// The function of this name, declared with the type `ty` if there is none.
    pub fn declare(self, name: &str, ty: Type) -> Value {
        self.function(name)
            .unwrap_or_else(|| self.add_function(name, ty))
    }

    pub fn add_variable(self, name: impl AsRef<[u8]>, ty: Type) -> Value {
        Value(ffi!(LLVMAddGlobal(self.0, ty.0, c_string(name).as_ptr())))
    }

    /// The intrinsic of this name, for the types on which it is overloaded.
    pub fn intrinsic(self, name: &str, overloads: &[Type]) -> Value {
        let id = ffi!(LLVMLookupIntrinsicID(name.as_ptr().cast(), name.len()));
        assert_ne!(id, 0, "LLVM has no intrinsic `{name}`");
        Value(ffi!(LLVMGetIntrinsicDeclaration(
            self.0,
            id,
            overloads.as_ptr().cast_mut().cast(),
            overloads.len()
        )))
    }

    /// A constant of another module of the context, with its globals declared here by name.
    pub fn import(self, constant: Value) -> Value {
        Value(ffi!(shim::alacarte_import_constant(constant.0, self.0)))
    }

    /// Makes the optimizer keep `globals`, and take their addresses for known to anyone. Returns
    /// those of which that was not so already.
    pub fn retain(self, mut globals: Vec<Value>) -> Vec<Value> {
        let count = ffi!(shim::alacarte_retain(
            self.0,
            globals.as_mut_ptr(),
            globals.len()
        ));
        globals.truncate(count);
        globals
    }

    /// Undoes [`ModuleRef::retain`].
    pub fn release(self, globals: &[Value]) {
        ffi!(shim::alacarte_release(
            self.0,
            globals.as_ptr(),
            globals.len()
        ));
    }

    pub fn copy_assembly_from(self, other: ModuleRef) {
        let mut length = 0;
        let start = ffi!(LLVMGetModuleInlineAsm(other.0, &mut length));
        ffi!(LLVMSetModuleInlineAsm2(self.0, start, length));
    }

    pub fn assembly(self) -> String {
        let mut length = 0;
        let start = ffi!(LLVMGetModuleInlineAsm(self.0, &mut length));
        crate::borrowed_text(start, length)
    }

    pub fn strip_debug_info(self) {
        ffi!(llvm_sys::debuginfo::LLVMStripModuleDebugInfo(self.0));
    }

    pub fn verify(self) -> Result<(), Error> {
        let mut message = std::ptr::null_mut();
        let failed = ffi!(LLVMVerifyModule(
            self.0,
            LLVMVerifierFailureAction::LLVMReturnStatusAction,
            &mut message
        ));
        let message = take_message(message);
        if failed == 0 {
            Ok(())
        } else {
            Err(Error::Invalid(Diagnostic(message)))
        }
    }

    pub fn print(self) -> String {
        take_message(ffi!(LLVMPrintModuleToString(self.0)))
    }

    pub fn bitcode(self) -> Vec<u8> {
        let buffer = ffi!(llvm_sys::bit_writer::LLVMWriteBitcodeToMemoryBuffer(self.0));
        take_buffer(buffer)
    }

    /// Runs a pipeline in the syntax of `opt -passes`, with the options that clang's `-O2` uses.
    pub fn run_passes(self, pipeline: &str, machine: Option<&Machine>) -> Result<(), Error> {
        let options = ffi!(LLVMCreatePassBuilderOptions());
        ffi!(LLVMPassBuilderOptionsSetSLPVectorization(options, 1));
        let machine = machine.map_or(std::ptr::null_mut(), |machine| machine.0);
        let error = ffi!(LLVMRunPasses(
            self.0,
            c_string(pipeline).as_ptr(),
            machine,
            options
        ));
        ffi!(LLVMDisposePassBuilderOptions(options));
        check(error).map_err(|cause| Error::Pipeline {
            pipeline: pipeline.to_owned(),
            cause,
        })
    }
}
