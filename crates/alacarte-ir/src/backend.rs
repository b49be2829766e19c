//! Optimizes and compiles one module as clang does after its front end.

use std::cell::OnceCell;
use std::ffi::{CStr, CString, OsString, c_char, c_void};
use std::rc::Rc;
use std::sync::OnceLock;

use llvm_sys::LLVMDiagnosticSeverity as Severity;
use llvm_sys::core::*;
use llvm_sys::prelude::*;
use llvm_sys::target_machine::LLVMTargetMachineRef;

use crate::{
    Context, Diagnostic, Effort, Machine, Module, ModuleRef, Value, c_string, take_buffer,
    take_message,
};

pub struct Backend {
    module: Module,
    machine: Machine,
    pub switches: Switches,
    pub(crate) split_path: CString,
    /// The first error or warning that LLVM has reported. It outlives the context that points to it.
    complaint: Rc<OnceCell<String>>,
}

/// The options of clang that the IR does not record.
pub struct Settings {
    pub processor: String,
    pub features: String,
    /// What the object calls its file of split debug information, and where that goes. Both may be empty.
    pub split_name: OsString,
    pub split_path: OsString,
    pub switches: Switches,
}

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Switches {
    pub level: Level,
    pub position_independent: bool,
    pub unroll_loops: bool,
    pub vectorize_loops: bool,
    pub vectorize_slp: bool,
    pub fuse_floats: bool,
    pub function_sections: bool,
    pub data_sections: bool,
    pub address_significance: bool,
    pub tune_for_lldb: bool,
    pub tls_descriptors: bool,
    /// 1 for zlib and 2 for zstd.
    pub compression: u8,
    /// In bytes, or zero for LLVM's choice.
    pub loop_alignment: u32,
    /// Leaves out the passes that fit a function's parameters and result to the calls that they see.
    pub keep_interfaces: bool,
    /// The listener tracks assignments, in LLVM's place, and hears of each pass.
    pub has_markers: bool,
    /// Tells the linker how often functions call each other. A [`Generator`](crate::Generator) would keep
    /// that list for its next module, and crash on it.
    pub orders_by_profile: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub enum Level {
    O1,
    O2,
    O3,
    Os,
    Oz,
}

/// A place in the pipeline at which the caller may change a function.
#[derive(Clone, Copy)]
pub enum Hook<'a> {
    /// After inlining, and after each run of the instruction combiner.
    Simplifying,
    /// With loops rotated and in their simplified form.
    BeforeVectorizing,
    /// Around a pass over functions or over cycles of calls, which has its class's name. Only with
    /// [`Switches::has_markers`].
    Before(&'a [u8]),
    After(&'a [u8]),
}

/// Returns whether it changed the function.
pub type Listener<'a> = &'a mut dyn FnMut(Hook, Value) -> bool;
type RawListener = extern "C" fn(*mut c_void, u8, *const u8, usize, LLVMValueRef) -> bool;

unsafe extern "C" {
    fn alacarte_backend_machine(
        module: LLVMModuleRef,
        processor: *const c_char,
        features: *const c_char,
        split_name: *const c_char,
        switches: *const Switches,
    ) -> LLVMTargetMachineRef;
    fn alacarte_backend_optimize(
        machine: LLVMTargetMachineRef,
        module: LLVMModuleRef,
        switches: *const Switches,
        listener: Option<RawListener>,
        data: *mut c_void,
    );
    fn alacarte_backend_emit(
        machine: LLVMTargetMachineRef,
        module: LLVMModuleRef,
        as_assembly: bool,
        split_path: *const c_char,
    ) -> LLVMMemoryBufferRef;
}

impl Backend {
    /// `None` if the bitcode cannot be read or is for another kind of machine.
    pub fn new(bitcode: &[u8], settings: &Settings) -> Option<Self> {
        extern "C" fn note(diagnostic: LLVMDiagnosticInfoRef, complaint: *mut c_void) {
            if matches!(
                ffi!(LLVMGetDiagInfoSeverity(diagnostic)),
                Severity::LLVMDSError | Severity::LLVMDSWarning
            ) {
                // SAFETY: the backend owns the cell and drops it after the context.
                unsafe { &*complaint.cast::<OnceCell<String>>() }
                    .get_or_init(|| take_message(ffi!(LLVMGetDiagInfoDescription(diagnostic))));
            }
        }
        // This registers the target.
        Machine::host(Effort::Quick).ok()?;
        let context = Context::default();
        context.discard_value_names();
        let module = context.parse("bitcode", bitcode).ok()?;
        let (processor, features) = (c_string(&settings.processor), c_string(&settings.features));
        let machine = ffi!(alacarte_backend_machine(
            module.0,
            processor.as_ptr(),
            features.as_ptr(),
            c_string(settings.split_name.as_encoded_bytes()).as_ptr(),
            &settings.switches
        ));
        let machine = (!machine.is_null()).then(|| Machine(machine))?;
        let complaint = Rc::new(OnceCell::new());
        ffi!(LLVMContextSetDiagnosticHandler(
            module.types().0,
            Some(note),
            Rc::as_ptr(&complaint).cast_mut().cast()
        ));
        Some(Self {
            module,
            machine,
            switches: settings.switches,
            split_path: c_string(settings.split_path.as_encoded_bytes()),
            complaint,
        })
    }

    pub fn module(&self) -> ModuleRef {
        *self.module
    }

    pub fn machine(&self) -> &Machine {
        &self.machine
    }

    /// Runs clang's pipeline for the level.
    pub fn optimize(&self, listener: Option<Listener>) {
        (self.module).optimize(Some(&self.machine), &self.switches, listener);
    }

    /// Generates code, once. It fails if LLVM has complained.
    pub fn emit(&self, as_assembly: bool) -> Result<Vec<u8>, Diagnostic> {
        self.take(ffi!(alacarte_backend_emit(
            self.machine.0,
            self.module.0,
            as_assembly,
            self.split_path.as_ptr()
        )))
    }

    pub(crate) fn take(&self, buffer: LLVMMemoryBufferRef) -> Result<Vec<u8>, Diagnostic> {
        let bytes = (!buffer.is_null()).then(|| take_buffer(buffer));
        match self.complaint.get() {
            Some(text) => Err(Diagnostic(text.clone())),
            None => bytes
                .ok_or_else(|| Diagnostic("the target cannot write this kind of file".to_owned())),
        }
    }
}

impl Switches {
    /// What clang's optimizer does at `level` by default, for a module of any origin.
    pub fn optimizing(level: Level) -> Self {
        Self {
            level,
            position_independent: true,
            unroll_loops: true,
            vectorize_loops: true,
            vectorize_slp: true,
            fuse_floats: false,
            function_sections: false,
            data_sections: false,
            address_significance: false,
            // It spares the module the assignment markers that only gdb's tuning adds.
            tune_for_lldb: true,
            tls_descriptors: false,
            compression: 0,
            loop_alignment: 0,
            keep_interfaces: false,
            has_markers: false,
            orders_by_profile: false,
        }
    }
}

impl ModuleRef {
    /// Runs clang's pipeline for the level.
    pub fn optimize(
        self,
        machine: Option<&Machine>,
        switches: &Switches,
        mut listener: Option<Listener>,
    ) {
        extern "C" fn forward(
            data: *mut c_void,
            hook: u8,
            name: *const u8,
            length: usize,
            function: LLVMValueRef,
        ) -> bool {
            // SAFETY: `data` points to the listener, which is borrowed for the whole run.
            let listener = unsafe { &mut *data.cast::<Listener>() };
            let pass = ffi!(std::slice::from_raw_parts(name, length));
            let hooks = [
                Hook::Simplifying,
                Hook::BeforeVectorizing,
                Hook::Before(pass),
                Hook::After(pass),
            ];
            listener(hooks[usize::from(hook)], Value(function))
        }
        let data = listener
            .as_mut()
            .map(|listener| std::ptr::from_mut(listener).cast());
        ffi!(alacarte_backend_optimize(
            machine.map_or(std::ptr::null_mut(), |machine| machine.0),
            self.0,
            switches,
            data.map(|_| forward as RawListener),
            data.unwrap_or(std::ptr::null_mut())
        ));
    }
}

/// Has `handler` called when LLVM meets an error from which it cannot return. If the handler
/// returns, LLVM ends the process. Only the first handler of a process is installed.
pub fn on_fatal_error(handler: impl Fn(&str) + Send + Sync + 'static) {
    type Handler = Box<dyn Fn(&str) + Send + Sync>;
    static HANDLER: OnceLock<Handler> = OnceLock::new();
    extern "C" fn forward(reason: *const c_char) {
        let reason = ffi!(CStr::from_ptr(reason)).to_string_lossy();
        HANDLER.get().inspect(|handler| handler(&reason));
    }
    if HANDLER.set(Box::new(handler)).is_ok() {
        ffi!(llvm_sys::error_handling::LLVMResetFatalErrorHandler());
        ffi!(llvm_sys::error_handling::LLVMInstallFatalErrorHandler(
            Some(forward)
        ));
    }
}
