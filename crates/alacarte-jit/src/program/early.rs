//! Finds the functions that cannot wait for their first call to be compiled.

use alacarte_llvm::ir::{self, ModuleRef, Type};
use rustc_hash::FxHashSet;

/// The functions, defined or not, that pass a vector wider than 16 bytes. A stub's way to the
/// compiler keeps only the lower halves of vector registers, and how such a vector is passed depends
/// on the instructions that a function may use.
pub(super) fn with_wide_vectors(module: ModuleRef) -> Vec<ir::Value> {
    fn has_one(module: ModuleRef, ty: Type) -> bool {
        if ty.is_vector() {
            module.size_of(ty) > 16
        } else {
            ty.parts().into_iter().any(|part| has_one(module, part))
        }
    }
    module
        .functions()
        .filter(|function| !function.is_intrinsic() && has_one(module, function.content_type()))
        .collect()
}

/// The functions that look like signal handlers, and what they call. A signal can arrive in the
/// middle of `malloc`, where the compiler must not run.
pub(super) fn signal_handlers(module: ModuleRef) -> Vec<ir::Value> {
    const INSTALLERS: [&str; 5] = [
        "signal",
        "sigaction",
        "sigset",
        "bsd_signal",
        "__sysv_signal",
    ];
    /// A handler that reaches more than this is not safe in a native build either.
    const MOST: usize = 64;
    if INSTALLERS
        .iter()
        .all(|name| module.function(name).is_none())
    {
        return Vec::new();
    }
    let types = module.types();
    let (number, pointer) = (types.int(32), types.pointer());
    let shapes = [
        types.void().function(&[number]),
        types.void().function(&[number, pointer, pointer]),
    ];
    let is_handler = |function: &ir::Value| {
        shapes.contains(&function.content_type()) && function.is_address_taken()
    };
    let mut found: Vec<ir::Value> = module.defined_functions().filter(is_handler).collect();
    let mut seen: FxHashSet<ir::Value> = found.iter().copied().collect();
    let (mut next, limit) = (0, found.len() + MOST);
    while let Some(&caller) = found.get(next) {
        next += 1;
        let callees = caller.instructions().filter_map(ir::Value::callee);
        let callees = callees.filter(|&callee| {
            callee.is_function() && !callee.is_declaration() && seen.insert(callee)
        });
        found.extend(callees.take(limit - found.len()));
    }
    found
}
