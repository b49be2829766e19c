//! Code generation for this machine.

use std::ffi::c_void;
use std::rc::Rc;
use std::sync::Once;

use llvm_sys::core::{LLVMGetDataLayoutStr, LLVMGetVersion, LLVMSetTarget};
use llvm_sys::target::*;
use llvm_sys::target_machine::*;

use crate::{Diagnostic, Error, Module, ModuleRef, borrowed_bytes, c_string, shim, take_message};

/// The version of the LLVM library in use.
pub fn version() -> (u32, u32, u32) {
    let mut parts = (0, 0, 0);
    ffi!(LLVMGetVersion(&mut parts.0, &mut parts.1, &mut parts.2));
    parts
}

/// Sets LLVM's own command-line options, for the whole process.
pub fn set_options(options: &[&str]) {
    let words: Vec<_> = ["alacarte"].iter().chain(options).map(c_string).collect();
    let pointers: Vec<_> = words.iter().map(|word| word.as_ptr()).collect();
    ffi!(llvm_sys::support::LLVMParseCommandLineOptions(
        pointers.len() as i32,
        pointers.as_ptr(),
        c"".as_ptr()
    ));
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effort {
    /// The code generator of `-O0`.
    Quick,
    /// The code generator of `-O2`.
    Thorough,
}

/// A target machine for position-independent code on this system.
pub struct Machine(pub(crate) LLVMTargetMachineRef);

impl Machine {
    pub fn host(effort: Effort) -> Result<Self, Error> {
        static INITIALIZE: Once = Once::new();
        INITIALIZE.call_once(|| {
            ffi!(LLVM_InitializeNativeTarget());
            ffi!(LLVM_InitializeNativeAsmPrinter());
            ffi!(LLVM_InitializeNativeAsmParser());
        });
        let triple = c_string(Self::host_triple());
        let (mut target, mut message) = (std::ptr::null_mut(), std::ptr::null_mut());
        if ffi!(LLVMGetTargetFromTriple(
            triple.as_ptr(),
            &mut target,
            &mut message
        )) != 0
        {
            return Err(unfit(take_message(message)));
        }
        let level = match effort {
            Effort::Quick => LLVMCodeGenOptLevel::LLVMCodeGenLevelNone,
            Effort::Thorough => LLVMCodeGenOptLevel::LLVMCodeGenLevelDefault,
        };
        let (relocation, model) = (
            LLVMRelocMode::LLVMRelocPIC,
            LLVMCodeModel::LLVMCodeModelSmall,
        );
        let generic = c"".as_ptr();
        Ok(Self(ffi!(LLVMCreateTargetMachine(
            target,
            triple.as_ptr(),
            generic,
            generic,
            level,
            relocation,
            model
        ))))
    }

    /// This thread's own, with the effort of `-O2`. A new one would first spend a millisecond on
    /// describing the processor.
    pub fn shared() -> Result<Rc<Self>, Error> {
        thread_local!(static OWN: Result<Rc<Machine>, Error> = Machine::host(Effort::Thorough).map(Rc::new));
        OWN.try_with(Clone::clone)
            .unwrap_or_else(|_| Self::host(Effort::Thorough).map(Rc::new))
    }

    /// Thread-locals go through `__emutls_get_address`, which needs no help from the dynamic linker.
    pub fn for_jit(effort: Effort) -> Result<Self, Error> {
        Self::host(effort)
            .inspect(|machine| ffi!(shim::alacarte_machine_configure(machine.0, true)))
    }

    /// For code that becomes part of an executable.
    pub fn for_executable(effort: Effort) -> Result<Self, Error> {
        Self::host(effort)
            .inspect(|machine| ffi!(shim::alacarte_machine_configure(machine.0, false)))
    }

    pub fn host_triple() -> String {
        take_message(ffi!(LLVMGetDefaultTargetTriple()))
    }

    /// Whether code for `triple` runs here. The vendor makes no difference.
    pub fn runs(triple: &str) -> bool {
        let essence = |triple: &str| {
            let normal = take_message(ffi!(LLVMNormalizeTargetTriple(c_string(triple).as_ptr())));
            let mut parts = normal.split('-').map(str::to_owned);
            (parts.next(), parts.nth(1))
        };
        essence(triple) == essence(&Self::host_triple())
    }

    pub fn host_features() -> String {
        take_message(ffi!(LLVMGetHostCPUFeatures()))
    }

    /// Gives `module` this machine's triple, and its data layout if it has none.
    pub fn adopt(&self, module: ModuleRef) {
        ffi!(LLVMSetTarget(
            module.0,
            c_string(Self::host_triple()).as_ptr()
        ));
        if ffi!(*LLVMGetDataLayoutStr(module.0)) == 0 {
            let layout = ffi!(LLVMCreateTargetDataLayout(self.0));
            ffi!(LLVMSetModuleDataLayout(module.0, layout));
            ffi!(LLVMDisposeTargetData(layout));
        }
    }
}

impl Drop for Machine {
    fn drop(&mut self) {
        ffi!(LLVMDisposeTargetMachine(self.0));
    }
}

/// Turns modules into object files. Its pipeline is built once, which for small modules would
/// otherwise cost more than running it.
pub struct Generator {
    raw: *mut c_void,
    machine: Machine,
}

impl Generator {
    pub fn new(machine: Machine) -> Result<Self, Error> {
        Self::with_output(machine, false)
    }

    /// One that writes assembly text instead.
    pub fn of_assembly(machine: Machine) -> Result<Self, Error> {
        Self::with_output(machine, true)
    }

    fn with_output(machine: Machine, as_assembly: bool) -> Result<Self, Error> {
        let raw = ffi!(shim::alacarte_generator_new(machine.0, as_assembly));
        if raw.is_null() {
            return Err(unfit("it cannot write this kind of file".into()));
        }
        Ok(Self { raw, machine })
    }

    pub fn machine(&self) -> &Machine {
        &self.machine
    }

    pub fn compile(&mut self, module: Module) -> Result<Vec<u8>, Error> {
        let mut size = 0;
        let start = ffi!(shim::alacarte_generator_run(self.raw, module.0, &mut size));
        module.context().take_errors().map_err(Error::Generation)?;
        Ok(borrowed_bytes(start, size).to_vec())
    }
}

impl Drop for Generator {
    fn drop(&mut self) {
        ffi!(shim::alacarte_generator_free(self.raw));
    }
}

fn unfit(cause: String) -> Error {
    Error::Target {
        triple: Machine::host_triple(),
        cause: Diagnostic(cause),
    }
}
