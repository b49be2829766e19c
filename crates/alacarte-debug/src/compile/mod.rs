//! From the front end's bitcode to an object file: `mark`, then `relax` while LLVM optimizes, then
//! `lower`, and last the `line_table`.

mod line_table;
mod lower;
mod mark;
mod relax;

use std::mem::ManuallyDrop;

use alacarte_ir::backend::{Backend, Hook, Settings};
use alacarte_ir::{ModuleRef, Value, set_options};

/// Which values a compilation keeps alive for the debugger's sake.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keep {
    /// The machine code is clang's.
    None,
    /// Those that cannot be computed from others.
    All,
}

/// `None` if LLVM reported anything, be it only a warning.
pub fn compile(
    bitcode: &[u8],
    settings: &Settings,
    keep: Keep,
    as_assembly: bool,
) -> Option<Vec<u8>> {
    // Like clang, this leaves the memory to the end of the process, which comes sooner that way.
    let backend = ManuallyDrop::new(Backend::new(bitcode, settings)?);
    let module = backend.module();
    if keep == Keep::None {
        backend.optimize(None);
        with_debug_information(module).for_each(lower::describe);
        return backend.emit(as_assembly);
    }

    with_debug_information(module).for_each(mark::mark);
    backend.optimize(Some(&mut |hook, function| match hook {
        Hook::Simplifying => relax::release_addresses(function),
        Hook::BeforeVectorizing => relax::release_loops(&backend, function),
    }));
    for function in module.defined_functions() {
        lower::lower(function)?;
    }
    module.run_passes("adce", None).ok()?;
    let assembly = line_table::rewrite(str::from_utf8(&backend.emit(true)?).ok()?);
    if as_assembly {
        Some(assembly.into_bytes())
    } else {
        backend.assemble(&assembly)
    }
}

/// Sets the options of LLVM that [`compile`] counts on, for the whole process.
pub fn configure(keep: Keep) {
    // The bitcode comes straight from clang, so there is no need to verify its debug information.
    let mut options = vec!["-disable-auto-upgrade-debug-info"];
    if keep == Keep::All {
        // Pushing arguments moves the stack pointer, and LLVM then forgets where the homes are.
        options.push("-no-x86-call-frame-opt");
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
