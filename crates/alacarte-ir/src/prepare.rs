//! What must be done to a function before it can have several versions.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Block, Builder, Opcode, Value};

/// Lifts `optnone`, numbers the labels and runs `mem2reg`. Doing so twice changes nothing more.
pub fn into_ssa(function: Value) {
    // Clang adds `noinline` to each `optnone` function, whatever the source says.
    if function.has_attribute("optnone") && !function.has_attribute("naked") {
        function.remove_attribute("optnone");
        function.remove_attribute("noinline");
    }
    number_labels(function);
    function.promote_all();
}

/// Whether the address of a label may reach inline assembly, to which a number would be no use.
pub fn has_code_labels(function: Value) -> bool {
    let takes_label = |instruction: Value| {
        instruction.is(Opcode::LLVMCallBr)
            || instruction.callee().is_some_and(Value::is_assembly)
                && instruction.operands().any(Value::is_label)
    };
    function.blocks().any(Block::has_label) && function.instructions().any(takes_label)
}

/// Replaces each `blockaddress` by a small number, and each `indirectbr` by a `switch` on it.
///
/// A label that is stored in data names a block of one function only, and jumping to it from
/// another version is undefined. A number means the same in every version.
pub fn number_labels(function: Value) {
    if has_code_labels(function) {
        return;
    }
    let labelled = function.blocks().filter(|block| block.has_label());
    let numbers: FxHashMap<Block, u64> = labelled.zip(1..).collect();
    let terminators = function.blocks().filter_map(Block::terminator);
    let jumps: Vec<Value> = terminators
        .filter(|last| last.is(Opcode::LLVMIndirectBr))
        .collect();
    let types = function.ty().types();
    for (block, &number) in &numbers {
        block.replace_label(types.address(number as usize));
    }
    if jumps.is_empty() {
        return;
    }
    let builder = Builder::new(function.module());
    let nowhere = function.append_block("no.label");
    builder.at_end(nowhere).unreachable();
    for jump in jumps {
        let number =
            builder
                .before(jump)
                .cast(Opcode::LLVMPtrToInt, jump.operand(0), types.int(64));
        let switch = builder.switch(number, nowhere);
        let mut seen = FxHashSet::default();
        for target in jump.successors() {
            match numbers.get(&target) {
                Some(&number) if seen.insert(target) => switch.add_case(types.i64(number), target),
                _ => target.remove_predecessor(jump.block()),
            }
        }
        jump.erase_instruction();
    }
}

/// Undoes [`number_labels`], at no cost where the numbers come from constant tables, as an interpreter's
/// do. The function gets tables of its own, so the numbers stay what all other code sees.
pub fn restore_gotos(function: Value) {
    ffi!(crate::shim::alacarte_restore_gotos(function.0));
}
