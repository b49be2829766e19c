//! ORC: links object files into this process, and makes stubs that compile on their first call.

use std::ffi::{c_char, c_void};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use llvm_sys::core::LLVMCreateMemoryBufferWithMemoryRangeCopy;
use llvm_sys::error::LLVMErrorRef;
use llvm_sys::orc2::lljit::*;
use llvm_sys::orc2::*;

use super::{Effort, Machine, borrowed_text, c_string, check, shim};

/// Linked code may run until the process ends, so a linker is never freed.
pub struct Linker {
    jit: LLVMOrcLLJITRef,
    reports: &'static Reports,
}

// SAFETY: ORC's session and layers lock what they share between threads.
unsafe impl Send for Linker {}
// SAFETY: as above.
unsafe impl Sync for Linker {}

#[derive(Default)]
struct Reports {
    placements: Mutex<Vec<Placement>>,
    errors: Mutex<Vec<String>>,
}

/// Where a function's code is.
pub struct Placement {
    pub name: String,
    pub address: u64,
    pub size: u64,
}

/// A fixed address that jumps to wherever a function's best code is.
#[derive(Clone, Copy)]
pub struct Stub {
    pub address: u64,
    target: &'static AtomicU64,
}

impl Stub {
    /// Makes `count` stubs. Until one is redirected, a call to it asks `compile` for the code to
    /// run, giving its index. They are never freed.
    pub fn lazy(count: usize, compile: extern "C" fn(u64) -> u64) -> Result<Vec<Self>, String> {
        let (mut first, mut size, mut pointers) = (0, 0, std::ptr::null_mut());
        if !ffi!(shim::alacarte_lazy_stubs(
            count as u32,
            compile,
            &mut first,
            &mut size,
            &mut pointers
        )) {
            return Err("there is no executable memory for stubs".into());
        }
        // SAFETY: there are `count` aligned, writable words that are never freed, and from here on
        // they are written only through these references.
        let target = |index: usize| unsafe { AtomicU64::from_ptr(pointers.add(index)) };
        Ok((0..count)
            .map(|index| Self {
                address: first + size * index as u64,
                target: target(index),
            })
            .collect())
    }
    pub fn redirect(self, code: u64) {
        self.target.store(code, Ordering::Release);
    }
}

/// Runs `work`, which may use a linker, without disturbing a `std::call_once` that the calling
/// thread has begun. The C++ library passes that call's function in thread-locals.
pub fn sparing_call_once<R>(work: impl FnOnce() -> R) -> R {
    let mut saved = [0; 2];
    ffi!(shim::alacarte_swap_pending_once(saved.as_mut_ptr()));
    let result = work();
    ffi!(shim::alacarte_swap_pending_once(saved.as_mut_ptr()));
    result
}

impl Linker {
    /// Everything linked lies within `reservation` bytes, as long as it fits.
    pub fn new(reservation: usize) -> Result<Self, String> {
        extern "C" fn placed(
            reports: *mut c_void,
            name: *const c_char,
            length: usize,
            address: u64,
            size: u64,
        ) {
            // SAFETY: the listener is the leaked `Reports` below.
            let reports = unsafe { &*reports.cast::<Reports>() };
            if let Ok(mut placements) = reports.placements.lock() {
                placements.push(Placement {
                    name: borrowed_text(name, length),
                    address,
                    size,
                });
            }
        }
        extern "C" fn failed(reports: *mut c_void, error: LLVMErrorRef) {
            // SAFETY: as above.
            let reports = unsafe { &*reports.cast::<Reports>() };
            if let Ok(mut errors) = reports.errors.lock() {
                errors.extend(check(error).err());
            }
        }
        // ORC needs the native target to be registered.
        Machine::host(Effort::Quick)?;
        let reports: &'static Reports = Box::leak(Box::default());
        let listener = std::ptr::from_ref(reports).cast_mut().cast();
        let mut jit = std::ptr::null_mut();
        check(ffi!(shim::alacarte_linker_new(
            &mut jit,
            reservation,
            placed,
            listener
        )))?;

        ffi!(LLVMOrcExecutionSessionSetErrorReporter(
            LLVMOrcLLJITGetExecutionSession(jit),
            failed,
            listener
        ));
        Ok(Self { jit, reports })
    }

    /// Registers all later code with debuggers.
    pub fn enable_debuggers(&self) -> Result<(), String> {
        check(ffi!(LLVMOrcLLJITEnableDebugSupport(self.jit)))
    }

    pub fn define(&self, symbols: &[(Vec<u8>, u64)]) -> Result<(), String> {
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
    }

    /// The object is linked when one of its symbols is first looked up.
    pub fn add_object(&self, object: &[u8]) -> Result<(), String> {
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
    }

    /// Makes the members of a static library available to later lookups.
    pub fn add_archive(&self, path: &[u8]) -> Result<(), String> {
        let mut generator = std::ptr::null_mut();
        let layer = ffi!(LLVMOrcLLJITGetObjLinkingLayer(self.jit));
        check(ffi!(LLVMOrcCreateStaticLibrarySearchGeneratorForPath(
            &mut generator,
            layer,
            c_string(path).as_ptr()
        )))?;
        ffi!(LLVMOrcJITDylibAddGenerator(
            LLVMOrcLLJITGetMainJITDylib(self.jit),
            generator
        ));
        Ok(())
    }

    pub fn lookup(&self, name: impl AsRef<[u8]>) -> Result<u64, String> {
        let mut address = 0;
        let found = check(ffi!(LLVMOrcLLJITLookup(
            self.jit,
            &mut address,
            c_string(name).as_ptr()
        )));
        found.map(|()| address).map_err(|summary| {
            let causes = self
                .reports
                .errors
                .lock()
                .map(|mut errors| std::mem::take(&mut *errors));
            causes
                .ok()
                .filter(|causes| !causes.is_empty())
                .map_or(summary, |causes| causes.join("\n"))
        })
    }

    /// The functions that were linked since the last call.
    pub fn take_placements(&self) -> Vec<Placement> {
        self.reports
            .placements
            .lock()
            .map(|mut all| std::mem::take(&mut *all))
            .unwrap_or_default()
    }
}
