//! Turns a function into its base version.

use alacarte_ir as ir;

use crate::managed::{Managed, split_merges};

/// Doing so twice changes nothing more.
pub fn prepare(function: ir::Value) {
    ir::into_ssa(function);
    split_merges(function);
}

/// Whether [`prepare`] would replace any value of a function whose labels are numbers already.
pub fn needs_preparing(function: ir::Value) -> bool {
    let mut entry = function.entry_block().instructions();
    entry.any(ir::Value::is_promotable) || !Managed::of(function).is_empty()
}

/// Gives each unnamed value of `function` a name, so that it has the same one in every clone.
pub fn name_values(function: ir::Value) {
    if function.ty().types().discards_names() {
        return;
    }
    let blocks = function.blocks().flat_map(|block| {
        let results = block
            .instructions()
            .filter(|instruction| !instruction.ty().is_void());
        std::iter::once(block.value()).chain(results)
    });
    let unnamed = function
        .arguments()
        .chain(blocks)
        .filter(|value| value.name_bytes().is_empty());
    for (number, value) in unnamed.enumerate() {
        value.set_name(format!(
            "{}{number}",
            if value.as_block().is_some() { "b" } else { "v" }
        ));
    }
}
