//! Makes the front end's functions fit to be base.

use std::cmp::Reverse;

use alacarte_ir::{self as ir, Builder, ModuleRef, Opcode, Scope, Usage};
use rustc_hash::FxHashMap;

/// States may list this many variables for each instruction of their function, and `ALLOWANCE` more.
const VARIABLES_PER_INSTRUCTION: usize = 8;
const ALLOWANCE: usize = 10_000;

/// C's, and `fastcc`, which is the same on x86-64.
const PLAIN_CONVENTIONS: [u32; 2] = [0, 8];

/// Why `function` stays as it is, beyond the reasons that any safepoint has.
pub(crate) fn refusal(function: ir::Value) -> Option<&'static str> {
    let features = function.property("target-features").unwrap_or_default();
    let has_chain = (0..function.arguments().count() as u32)
        .any(|index| function.parameter_has_attribute(index, "nest"));
    if function.has_attribute("optnone") {
        Some(UNOPTIMIZED)
    } else if !PLAIN_CONVENTIONS.contains(&function.calling_convention())
        || has_chain
        || [
            "no_callee_saved_registers",
            "no_caller_saved_registers",
            "split-stack",
        ]
        .iter()
        .any(|key| function.property(key).is_some())
    {
        Some("the function has a calling convention of its own")
    } else if features.contains("+egpr") {
        Some("the function may use the registers of APX")
    } else if ["+retpoline-indirect-branches", "+lvi-cfi"]
        .iter()
        .any(|f| features.contains(f))
    {
        Some("the function may not jump through a register")
    } else {
        None
    }
}

pub(crate) const UNOPTIMIZED: &str = "the function is not optimized";

/// Does what `-O0` does before it generates code: inlines what must be, and splits coroutines.
pub(crate) fn prepare_module(module: ModuleRef) -> Result<(), ir::Error> {
    module.run_passes("default<O0>,globaldce", None)?;
    // A computed goto is fast only through a constant table, and no debugger writes to one.
    let has_labels = |table: &ir::Value| {
        let elements = table.initializer().filter(|all| all.ty().is_array());
        table.is_local() && elements.is_some_and(|all| all.operands().any(ir::Value::is_label))
    };
    let tables = module.variables().filter(has_labels);
    (tables.filter(|table| matches!(table.usage(), Usage::Read) && table.section().is_none()))
        .for_each(ir::Value::set_read_only);
    Ok(())
}

pub(crate) fn prepare(function: ir::Value) {
    ir::number_labels(function);
    function.remove_unreachable_blocks();
    let mut thrown = Vec::new();
    for instruction in function.instructions() {
        match instruction.opcode() {
            Some(Opcode::LLVMInvoke) => instruction.isolate_return(),
            Some(Opcode::LLVMLandingPad) => {
                let stores = instruction.users().flat_map(ir::Value::users);
                let stores = stores.filter(|user| user.is(Opcode::LLVMStore));
                thrown.extend(stores.map(|store| store.operand(1)));
            }
            _ => {}
        }
    }
    // A selector must be translated when it crosses, so it must not hide in memory.
    let slots = function.entry_block().instructions();
    let slots: Vec<_> = slots
        .filter(|own| thrown.contains(own) && own.is_promotable())
        .collect();
    if !slots.is_empty() {
        ir::Value::promote(&slots);
        let calls = function
            .instructions()
            .filter(|own| own.is(Opcode::LLVMInvoke));
        calls.for_each(ir::Value::isolate_return);
    }
    merge_variables(function);
}

/// Variables times safepoints is quadratic. Beyond a budget, those that the most safepoints would
/// list become parts of one slot, which stays in memory.
fn merge_variables(function: ir::Value) {
    let (mut calls, mut records, mut count) = (FxHashMap::<Scope, usize>::default(), Vec::new(), 0);
    for instruction in function.instructions() {
        count += 1;
        records.extend(instruction.records());
        let location = instruction
            .real_callee()
            .and_then(|_| instruction.location());
        let scopes = std::iter::successors(location.map(|at| at.scope()), |own| own.enclosing());
        scopes.for_each(|scope| *calls.entry(scope).or_default() += 1);
    }
    let mut slots = FxHashMap::<ir::Value, (usize, Vec<ir::Record>)>::default();
    for record in records.into_iter().filter(|own| own.is_declaration()) {
        if let Some(&slot) = record.leaves().first().filter(|own| own.is_static_alloca()) {
            let own = slots.entry(slot).or_default();
            own.0 = own
                .0
                .max(*calls.get(&record.variable().scope()).unwrap_or(&0));
            own.1.push(record);
        }
    }
    let mut total: usize = slots.values().map(|own| own.0).sum();
    let budget = VARIABLES_PER_INSTRUCTION * count + ALLOWANCE;
    if total <= budget {
        return;
    }
    let all = function.entry_block().instructions();
    let mut order: Vec<_> = all.filter(|own| slots.contains_key(own)).collect();
    // Those that are used least lose least by being in memory.
    order.sort_by_cached_key(|slot| Reverse(slots[slot].0 / (1 + slot.users().count())));
    let (mut parts, mut size, mut alignment) = (Vec::new(), 0_u64, 1);
    for slot in order {
        if total <= budget {
            break;
        }
        total -= slots[&slot].0;
        let offset = size.next_multiple_of(slot.alignment().into());
        (size, alignment) = (
            offset + slot.allocation_size(),
            alignment.max(slot.alignment()),
        );
        parts.push((slot, offset));
    }
    let builder = Builder::new(function.module());
    // A smaller slot might be taken apart again.
    let whole =
        (builder.at_end(function.entry_block())).stack_slot(builder.types.bytes(size.max(2048)));
    whole.set_alignment(alignment);
    for (slot, offset) in parts {
        slots[&slot]
            .1
            .iter()
            .for_each(|record| record.move_into(whole, offset));
        let marks = slot
            .users()
            .filter(|user| user.calls_intrinsic("lifetime."));
        marks
            .collect::<Vec<_>>()
            .into_iter()
            .for_each(ir::Value::erase_instruction);
        crate::base::redirect(slot, &|_| true, &|builder| builder.offset(whole, offset));
        slot.erase_instruction();
    }
}
