//! Contexts and modules.

use std::cell::RefCell;
use std::ffi::{CStr, c_void};
use std::ops::Deref;
use std::rc::Rc;

use llvm_sys::analysis::{LLVMVerifierFailureAction, LLVMVerifyModule};
use llvm_sys::core::*;
use llvm_sys::prelude::*;
use llvm_sys::target::{LLVMABIAlignmentOfType, LLVMABISizeOfType, LLVMGetModuleDataLayout};
use llvm_sys::transforms::pass_builder::*;

use super::{
    Machine, Type, Types, Value, borrowed_bytes, c_string, check, shim, take_message, walk,
};

/// A shared handle to a context, which its modules keep alive.
#[derive(Clone)]
pub struct Context(Rc<ContextData>);

struct ContextData {
    raw: LLVMContextRef,
    /// LLVM's default handler would end the process on an error.
    errors: RefCell<Vec<String>>,
}

impl Default for Context {
    fn default() -> Self {
        extern "C" fn collect(diagnostic: LLVMDiagnosticInfoRef, data: *mut c_void) {
            if ffi!(LLVMGetDiagInfoSeverity(diagnostic))
                == llvm_sys::LLVMDiagnosticSeverity::LLVMDSError
            {
                // SAFETY: the handler is given the data that owns the context, which outlives it.
                let data = unsafe { &*data.cast::<ContextData>() };
                data.errors
                    .borrow_mut()
                    .push(take_message(ffi!(LLVMGetDiagInfoDescription(diagnostic))));
            }
        }
        let data = Rc::new(ContextData {
            raw: ffi!(LLVMContextCreate()),
            errors: RefCell::default(),
        });
        ffi!(LLVMContextSetDiagnosticHandler(
            data.raw,
            Some(collect),
            Rc::as_ptr(&data).cast_mut().cast()
        ));
        Self(data)
    }
}

impl Drop for ContextData {
    fn drop(&mut self) {
        ffi!(LLVMContextDispose(self.raw));
    }
}

impl Context {
    /// Saves time and memory where nobody will read the IR. Text cannot be parsed afterwards.
    pub fn discard_value_names(&self) {
        ffi!(LLVMContextSetDiscardValueNames(self.0.raw, 1));
    }

    /// An empty module for the same target as `like`, which may be in another context.
    pub fn module_like(&self, like: ModuleRef) -> Module {
        let raw = ffi!(LLVMModuleCreateWithNameInContext(
            c"alacarte".as_ptr(),
            self.0.raw
        ));
        ffi!(LLVMSetTarget(raw, LLVMGetTarget(like.0)));
        ffi!(LLVMSetDataLayout(raw, LLVMGetDataLayoutStr(like.0)));
        Module {
            module: ModuleRef(raw),
            context: self.clone(),
        }
    }

    /// Parses bitcode or text. Messages begin with `name`.
    pub fn parse(&self, name: &str, bytes: &[u8]) -> Result<Module, String> {
        let buffer = ffi!(LLVMCreateMemoryBufferWithMemoryRangeCopy(
            bytes.as_ptr().cast(),
            bytes.len(),
            c_string(name).as_ptr()
        ));
        let (mut raw, mut message) = (std::ptr::null_mut(), std::ptr::null_mut());
        let failed = ffi!(llvm_sys::ir_reader::LLVMParseIRInContext2(
            self.0.raw,
            buffer,
            &mut raw,
            &mut message
        ));
        ffi!(LLVMDisposeMemoryBuffer(buffer));
        if failed != 0 {
            return Err(take_message(message));
        }
        Ok(Module {
            module: ModuleRef(raw),
            context: self.clone(),
        })
    }

    /// Parses bitcode that LLVM has just written, leaving each body until it is materialized.
    pub fn parse_lazily(&self, bitcode: &[u8]) -> Result<Module, String> {
        let buffer = ffi!(LLVMCreateMemoryBufferWithMemoryRangeCopy(
            bitcode.as_ptr().cast(),
            bitcode.len(),
            c"".as_ptr()
        ));
        let mut raw = std::ptr::null_mut();
        ffi!(llvm_sys::bit_reader::LLVMGetBitcodeModuleInContext2(
            self.0.raw, buffer, &mut raw
        ));
        self.take_errors().map(|()| Module {
            module: ModuleRef(raw),
            context: self.clone(),
        })
    }

    /// The errors that LLVM has reported since the last call.
    pub fn take_errors(&self) -> Result<(), String> {
        let errors = self.0.errors.take();
        if errors.is_empty() {
            Ok(())
        } else {
            Err(errors.join("\n"))
        }
    }
}

/// An owned module.
pub struct Module {
    module: ModuleRef,
    context: Context,
}

impl Module {
    pub fn context(&self) -> &Context {
        &self.context
    }

    /// An empty module in the same context and for the same target.
    pub fn sibling(&self) -> Module {
        self.context.module_like(self.module)
    }

    /// Takes over a module of the same context that nothing owns.
    pub(super) fn own(&self, raw: LLVMModuleRef) -> Module {
        Module {
            module: ModuleRef(raw),
            context: self.context.clone(),
        }
    }

    /// Merges `other`, which must be in the same context, into this module.
    pub fn link(&self, mut other: Module) -> Result<(), String> {
        let raw = std::mem::replace(&mut other.module.0, std::ptr::null_mut());
        ffi!(llvm_sys::linker::LLVMLinkModules2(self.module.0, raw));
        self.context.take_errors()
    }
}

impl Deref for Module {
    type Target = ModuleRef;

    fn deref(&self) -> &ModuleRef {
        &self.module
    }
}

impl Drop for Module {
    fn drop(&mut self) {
        ffi!(LLVMDisposeModule(self.module.0));
    }
}

/// A module that someone else owns.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct ModuleRef(pub(super) LLVMModuleRef);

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

    pub fn is_big_endian(self) -> bool {
        let order = ffi!(llvm_sys::target::LLVMByteOrder(LLVMGetModuleDataLayout(
            self.0
        )));
        order == llvm_sys::target::LLVMByteOrdering::LLVMBigEndian
    }

    pub fn size_of(self, ty: Type) -> u64 {
        ffi!(LLVMABISizeOfType(LLVMGetModuleDataLayout(self.0), ty.0))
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

    pub fn copy_assembly_from(self, other: ModuleRef) {
        let mut length = 0;
        let start = ffi!(LLVMGetModuleInlineAsm(other.0, &mut length));
        ffi!(LLVMSetModuleInlineAsm2(self.0, start, length));
    }

    pub fn assembly(self) -> String {
        let mut length = 0;
        let start = ffi!(LLVMGetModuleInlineAsm(self.0, &mut length));
        super::borrowed_text(start, length)
    }

    pub fn strip_debug_info(self) {
        ffi!(llvm_sys::debuginfo::LLVMStripModuleDebugInfo(self.0));
    }

    pub fn verify(self) -> Result<(), String> {
        let mut message = std::ptr::null_mut();
        let failed = ffi!(LLVMVerifyModule(
            self.0,
            LLVMVerifierFailureAction::LLVMReturnStatusAction,
            &mut message
        ));
        let message = take_message(message);
        if failed == 0 { Ok(()) } else { Err(message) }
    }

    pub fn print(self) -> String {
        take_message(ffi!(LLVMPrintModuleToString(self.0)))
    }

    pub fn bitcode(self) -> Vec<u8> {
        let buffer = ffi!(llvm_sys::bit_writer::LLVMWriteBitcodeToMemoryBuffer(self.0));
        take_buffer(buffer)
    }

    /// Runs a pipeline in the syntax of `opt -passes`, with the options that clang's `-O2` uses.
    pub fn run_passes(self, pipeline: &str, machine: Option<&Machine>) -> Result<(), String> {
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
        check(error)
    }
}

/// The tool that wrote `bitcode`, such as `LLVM22.1.0`. Empty if the file does not say.
pub fn bitcode_producer(bitcode: &[u8]) -> String {
    take_message(ffi!(shim::alacarte_bitcode_producer(
        bitcode.as_ptr().cast(),
        bitcode.len()
    )))
}

pub(super) fn take_buffer(buffer: LLVMMemoryBufferRef) -> Vec<u8> {
    let bytes = borrowed_bytes(
        ffi!(LLVMGetBufferStart(buffer)),
        ffi!(LLVMGetBufferSize(buffer)),
    )
    .to_vec();
    ffi!(LLVMDisposeMemoryBuffer(buffer));
    bytes
}
