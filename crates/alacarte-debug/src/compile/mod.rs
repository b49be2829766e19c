//! From the front end's bitcode to an object file: `mark`, then `tend` while LLVM optimizes, and
//! then `lower`.

mod lower;
mod mark;
mod tend;

use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};

use alacarte_ir::backend::{Backend, Settings};
use alacarte_ir::{Diagnostic, Engine, Error, ModuleRef, Scope, Value, set_options};

use rustc_hash::FxHashSet;

use crate::analysis::means::{Means, grant_ample};

/// A function of a system header with fewer instructions is not worth marking, since it will be inlined.
const SMALLEST_HEADER: usize = 30;

/// What a compilation does for the debugger's sake.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// It keeps no value alive, so the machine code is clang's.
    KeepNone,
    /// It keeps those that cannot be computed from others.
    KeepAll,
    /// It adds safepoints, and an unoptimized copy of each function.
    Deopt,
}

/// Why a file has to go back to clang.
pub enum Failure {
    /// LLVM has a warning or an error, and only clang can give its source position.
    Complaint(String),
    /// A fault of alacarte's.
    Internal(String),
}

pub fn compile(
    bitcode: &[u8],
    settings: &Settings,
    system_folders: &[PathBuf],
    mode: Mode,
    as_assembly: bool,
) -> Result<Vec<u8>, Failure> {
    let internal = |cause: &str| Failure::Internal(cause.to_owned());
    let complaint = |Diagnostic(text)| Failure::Complaint(text);
    let backend = Backend::new(bitcode, settings);
    // Like clang, this leaves the memory to the end of the process, which comes sooner that way.
    let mut backend =
        ManuallyDrop::new(backend.ok_or_else(|| internal("the bitcode cannot be read"))?);
    let module = backend.module();
    match mode {
        Mode::KeepAll => {}
        Mode::KeepNone => {
            backend.optimize(None);
            with_debug_information(module).for_each(lower::supplement);
            return backend.emit(as_assembly).map_err(complaint);
        }
        Mode::Deopt => {
            return alacarte_deopt::compile(&backend, as_assembly).map_err(|error| match error {
                alacarte_deopt::Error::Llvm(Error::Generation(text)) => complaint(text),
                other => Failure::Internal(other.to_string()),
            });
        }
    }

    let headers = mark_all(module, system_folders);
    backend.switches.has_markers = true;
    let engine = Engine::for_module(module);
    let mut tender = tend::Tender::new(&engine, settings.switches.vectorize_loops, &headers);
    backend.optimize(Some(&mut |hook, function| tender.listen(hook, function)));
    for function in module.defined_functions() {
        lower::lower(function, &engine).ok_or_else(|| internal("a pass has damaged a marker"))?;
    }
    (module.run_passes("adce", None)).map_err(|error| internal(&error.to_string()))?;
    backend.emit_with_statements(as_assembly).map_err(complaint)
}

/// Returns the marked functions of system headers.
fn mark_all(module: ModuleRef, system_folders: &[PathBuf]) -> FxHashSet<Scope> {
    grant_ample(module);
    let mut headers = FxHashSet::default();
    for function in with_debug_information(module) {
        if is_under(function, system_folders) {
            Means::Slender.grant(function);
            if function.instructions().nth(SMALLEST_HEADER).is_none() {
                continue;
            }
            headers.extend(function.subprogram());
        }
        mark::mark(function);
    }
    headers
}

fn is_under(function: Value, folders: &[PathBuf]) -> bool {
    function.source_line().is_some_and(|(name, _)| {
        let (name, whole) = (
            Path::new(&name),
            Path::new(&function.source_folder()).join(&name),
        );
        folders
            .iter()
            .any(|folder| name.starts_with(folder) || whole.starts_with(folder))
    })
}

/// Sets the options of LLVM that [`compile`] counts on, for the whole process.
pub fn configure(mode: Mode) {
    // The bitcode comes straight from clang, so there is no need to verify its debug information.
    let mut options = vec!["-disable-auto-upgrade-debug-info"];
    if mode != Mode::KeepNone {
        // Pushing arguments moves the stack pointer, and LLVM then forgets what is in the frame.
        options.push("-no-x86-call-frame-opt");
    }
    if mode == Mode::Deopt {
        // Otherwise each address in a state wants a register, and a state may have hundreds.
        options.push("-restrict-statepoint-remat");
    }
    if mode == Mode::KeepAll {
        // The scheduler would carry instructions, and the records after them, across stops.
        options.push("-enable-misched=false");
    }
    set_options(&options);
}

fn with_debug_information(module: ModuleRef) -> impl Iterator<Item = Value> {
    module
        .defined_functions()
        .filter(|function| function.subprogram().is_some() && !function.has_attribute("naked"))
}
