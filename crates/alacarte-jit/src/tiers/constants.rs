//! Gives a unit the contents of the constants that it reads.

use alacarte_ir::{self as ir, Linkage, Module, Opcode};

/// Constants up to this many bytes come along, so that loads from them fold.
const CONSTANT_LIMIT: u64 = 8 << 10;

pub(super) fn import_constants(module: &Module, program: &Module) {
    for variable in module.variables().collect::<Vec<_>>() {
        if variable.is_read_only()
            && let Some(value) = program
                .variable(variable.name_bytes())
                .filter(|original| !original.is_interposable())
                .and_then(ir::Value::initializer)
            && program.size_of(value.ty()) <= CONSTANT_LIMIT
        {
            variable.set_initializer(Some(module.import(value)));
            variable.set_linkage(Linkage::LLVMAvailableExternallyLinkage);
        }
    }
    // `-O2` ends by dropping what is available elsewhere, and a computed goto needs its table after that.
    for table in module.variables().filter(|&each| is_table_of_labels(each)) {
        table.set_linkage(Linkage::LLVMPrivateLinkage);
    }
}

/// Whether it holds only numbers as pointers, and nothing could tell it from a copy.
fn is_table_of_labels(variable: ir::Value) -> bool {
    let Some(contents) = variable.initializer() else {
        return false;
    };
    let is_number = |each: ir::Value| {
        each.ty().is_pointer()
            && !each.is_global()
            && each.operands().all(|part| part.as_integer().is_some())
    };
    let is_load = |user: ir::Value| user.is(Opcode::LLVMLoad);
    let only_reads = |user: ir::Value| {
        is_load(user) || user.is(Opcode::LLVMGetElementPtr) && user.users().all(is_load)
    };
    contents.ty().is_array()
        && !variable.is_thread_local()
        && contents.operand_count() > 0
        && contents.operands().all(is_number)
        && variable.users().all(only_reads)
}
