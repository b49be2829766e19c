//! Contexts, and the modules that they own.

use std::cell::RefCell;
use std::ffi::c_void;
use std::ops::Deref;
use std::rc::Rc;

use llvm_sys::core::*;
use llvm_sys::prelude::*;

use crate::{Diagnostic, Error, ModuleRef, c_string, take_message};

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
    pub fn parse(&self, name: &str, bytes: &[u8]) -> Result<Module, Error> {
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
            return Err(Error::Syntax(Diagnostic(take_message(message))));
        }
        Ok(Module {
            module: ModuleRef(raw),
            context: self.clone(),
        })
    }

    /// Parses bitcode, but leaves each body until it is [read](crate::Value::read_body).
    pub fn parse_lazily(&self, bitcode: &[u8]) -> Result<Module, Error> {
        let buffer = ffi!(LLVMCreateMemoryBufferWithMemoryRangeCopy(
            bitcode.as_ptr().cast(),
            bitcode.len(),
            c"".as_ptr()
        ));
        let mut raw = std::ptr::null_mut();
        ffi!(llvm_sys::bit_reader::LLVMGetBitcodeModuleInContext2(
            self.0.raw, buffer, &mut raw
        ));
        self.take_errors().map_err(Error::Syntax).map(|()| Module {
            module: ModuleRef(raw),
            context: self.clone(),
        })
    }

    /// The errors that LLVM has reported since the last call.
    pub fn take_errors(&self) -> Result<(), Diagnostic> {
        let errors = self.0.errors.take();
        if errors.is_empty() {
            Ok(())
        } else {
            Err(Diagnostic(errors.join("\n")))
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
    pub(crate) fn own(&self, raw: LLVMModuleRef) -> Module {
        Module {
            module: ModuleRef(raw),
            context: self.context.clone(),
        }
    }

    /// Merges `other`, which must be in the same context, into this module.
    pub fn link(&self, mut other: Module) -> Result<(), Error> {
        let raw = std::mem::replace(&mut other.module.0, std::ptr::null_mut());
        ffi!(llvm_sys::linker::LLVMLinkModules2(self.module.0, raw));
        self.context.take_errors().map_err(Error::Link)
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
