//! What a parsed module must satisfy before anything else looks at it.

use alacarte_ir::{self as ir, Machine, ModuleRef};

use crate::error::{FUNCTION_LIMIT, Fault};

/// For a function from anywhere, our own clang included.
pub(super) fn check_size(function: ir::Value, name: impl FnOnce() -> String) -> Result<(), Fault> {
    match function.instructions().nth(FUNCTION_LIMIT) {
        Some(_) => Err(Fault::FunctionTooLarge(name())),
        None => Ok(()),
    }
}

pub(super) fn check_target(module: ModuleRef) -> Result<(), Fault> {
    let triple = module.triple();
    let pointer_size = module.size_of(module.types().pointer());
    let target = if !triple.is_empty() && !Machine::runs(&triple) {
        triple
    } else if pointer_size != size_of::<usize>() as u64 {
        format!("one with {}-bit pointers", 8 * pointer_size)
    } else if module.is_big_endian() != cfg!(target_endian = "big") {
        "one with the opposite byte order".to_owned()
    } else {
        return Ok(());
    };
    let host = Machine::host_triple();
    Err(Fault::Foreign { target, host })
}

pub(super) fn check_validity(module: ModuleRef) -> Result<(), Fault> {
    module.verify().map_err(|cause| {
        let broken = module
            .defined_functions()
            .find(|function| function.verify().is_err());
        let function = broken.map(ir::Value::name);
        Fault::Invalid { function, cause }
    })
}

/// The verifier passes some damaged debug information on which LLVM later crashes. Using it once
/// now makes that crash happen while it can still be blamed on the file.
pub(super) fn exercise_debug_information(module: ModuleRef) {
    for function in module.defined_functions().collect::<Vec<_>>() {
        let located = function
            .instructions()
            .filter(|instruction| instruction.source_line().is_some());
        let folders: Vec<String> = located.map(ir::Value::source_folder).collect();
        if !folders.is_empty() {
            function.clone_function().erase_global();
        }
    }
}
