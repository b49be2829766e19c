//! ORC: links object files into this process.

use std::ffi::c_void;
use std::sync::Mutex;

use llvm_sys::core::LLVMCreateMemoryBufferWithMemoryRangeCopy;
use llvm_sys::error::LLVMErrorRef;
use llvm_sys::orc2::lljit::*;
use llvm_sys::orc2::*;

use crate::{Diagnostic, Effort, Error, Machine, c_string, check, shim};

/// Linked code may run until the process ends, so a linker is never freed.
pub struct Linker {
    jit: LLVMOrcLLJITRef,
    errors: &'static Errors,
}

type Errors = Mutex<Vec<String>>;

impl Linker {
    /// Everything linked lies within `reservation` bytes, as long as it fits.
    pub fn new(reservation: usize) -> Result<Self, Error> {
        extern "C" fn failed(errors: *mut c_void, error: LLVMErrorRef) {
            // SAFETY: the listener is the leaked list below.
            let errors = unsafe { &*errors.cast::<Errors>() };
            if let Ok(mut errors) = errors.lock() {
                errors.extend(check(error).err().map(|cause| cause.0));
            }
        }
        // ORC needs the native target to be registered.
        Machine::host(Effort::Quick)?;
        let errors: &'static Errors = Box::leak(Box::default());
        let listener = std::ptr::from_ref(errors).cast_mut().cast();
        let mut jit = std::ptr::null_mut();
        check(ffi!(shim::alacarte_linker_new(&mut jit, reservation))).map_err(Error::Link)?;

        ffi!(LLVMOrcExecutionSessionSetErrorReporter(
            LLVMOrcLLJITGetExecutionSession(jit),
            failed,
            listener
        ));
        Ok(Self { jit, errors })
    }

    pub fn define(&self, symbols: &[(Vec<u8>, u64)]) -> Result<(), Error> {
        let exported = LLVMJITSymbolGenericFlags::LLVMJITSymbolGenericFlagsExported as u8;
        let mut pairs: Vec<_> = symbols
            .iter()
            .map(|(name, address)| LLVMOrcCSymbolMapPair {
                Name: ffi!(LLVMOrcLLJITMangleAndIntern(
                    self.jit,
                    c_string(name).as_ptr()
                )),
                Sym: LLVMJITEvaluatedSymbol {
                    Address: *address,
                    Flags: LLVMJITSymbolFlags {
                        GenericFlags: exported,
                        TargetFlags: 0,
                    },
                },
            })
            .collect();
        let unit = ffi!(LLVMOrcAbsoluteSymbols(pairs.as_mut_ptr(), pairs.len()));
        check(ffi!(LLVMOrcJITDylibDefine(
            LLVMOrcLLJITGetMainJITDylib(self.jit),
            unit
        )))
        .map_err(Error::Link)
    }

    /// The object is linked when one of its symbols is first looked up.
    pub fn add_object(&self, object: &[u8]) -> Result<(), Error> {
        let buffer = ffi!(LLVMCreateMemoryBufferWithMemoryRangeCopy(
            object.as_ptr().cast(),
            object.len(),
            c"jit".as_ptr()
        ));
        check(ffi!(LLVMOrcLLJITAddObjectFile(
            self.jit,
            LLVMOrcLLJITGetMainJITDylib(self.jit),
            buffer
        )))
        .map_err(Error::Link)
    }

    pub fn lookup(&self, name: impl AsRef<[u8]>) -> Result<u64, Error> {
        let mut address = 0;
        let found = check(ffi!(LLVMOrcLLJITLookup(
            self.jit,
            &mut address,
            c_string(name).as_ptr()
        )));
        found
            .map(|()| address)
            .map_err(|summary| {
                let causes = self
                    .errors
                    .lock()
                    .map(|mut errors| std::mem::take(&mut *errors));
                causes
                    .ok()
                    .filter(|causes| !causes.is_empty())
                    .map_or(summary, |causes| Diagnostic(causes.join("\n")))
            })
            .map_err(Error::Link)
    }
}
