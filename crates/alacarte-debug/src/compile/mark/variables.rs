//! Takes a function's variables out of LLVM's care.

use alacarte_ir::slots::{accesses, only_copy};
use alacarte_ir::{Block, Builder, DebugLoc, Opcode, Record, Value, Variable};
use gimli::constants::{DW_OP_deref, DW_OP_plus_uconst};
use rustc_hash::FxHashMap;

use crate::analysis::marker::Marker;
use crate::analysis::scalar::bits;

#[derive(Default)]
pub struct Variables {
    /// In the order of their declarations.
    pub all: Vec<Declared>,
    /// The slots of those whose address is never taken, each with its index in `all`.
    pub scalars: FxHashMap<Value, usize>,
}

#[derive(Clone, Copy)]
pub struct Declared {
    pub variable: Variable,
    pub location: DebugLoc,
    pub address: Value,
}

impl Variables {
    /// Erases their declarations, so that LLVM makes no records of its own for them. One that is no
    /// scalar gets a marker with its address instead.
    pub fn take(function: Value) -> Self {
        let builder = Builder::new(function.module());
        let records = function.instructions().flat_map(|next| {
            let own = next
                .records()
                .into_iter()
                .filter(|each| each.is_declaration());
            own.map(move |record| (record, next))
        });
        let records: Vec<_> = records
            .filter(|(record, _)| !record.variable().name().is_empty())
            .collect();
        let mut declarations: FxHashMap<Value, usize> = FxHashMap::default();
        for slot in records.iter().flat_map(|(record, _)| record.leaves()) {
            *declarations.entry(slot).or_default() += 1;
        }
        let (mut variables, mut lasting) = (Self::default(), Vec::new());
        for (record, next) in records {
            let Some(address) = address(record, builder.before(next)) else {
                continue;
            };
            let (variable, location) = (record.variable(), record.location());
            if declarations.get(&address) == Some(&1) && is_scalar(address) {
                variables.scalars.insert(address, variables.all.len());
            } else {
                Marker::expose(variable, next, location, address);
                lasting.extend(
                    (variable.scope().enclosing().is_none() && address.is_static_alloca())
                        .then_some(address),
                );
            }
            variables.all.push(Declared {
                variable,
                location,
                address,
            });
            record.erase();
        }
        prolong(function, &lasting);
        variables
    }
}

/// The function's own variables are still in scope at its last stop, so their lifetimes must end after that.
fn prolong(function: Value, slots: &[Value]) {
    let builder = Builder::new(function.module());
    let ends_frame = |last: &Value| {
        let is_after_jump = last
            .previous_instruction()
            .is_some_and(Value::must_be_tail_call);
        last.is(Opcode::LLVMResume) || last.is(Opcode::LLVMRet) && !is_after_jump
    };
    let lasts: Vec<_> = function
        .blocks()
        .filter_map(Block::terminator)
        .filter(ends_frame)
        .collect();
    for slot in slots
        .iter()
        .filter(|_| !function.has_attribute("presplitcoroutine"))
    {
        let ends: Vec<_> = slot
            .users()
            .filter(|user| user.calls_intrinsic("lifetime.end"))
            .collect();
        for (&last, end) in lasts.iter().zip(ends.first().into_iter().cycle()) {
            builder.before(last).insert(end.clone_instruction(), "");
        }
        ends.into_iter().for_each(Value::erase_instruction);
    }
}

/// `None` for a variable that is better left to LLVM.
fn address(record: Record, builder: &Builder) -> Option<Value> {
    let [slot] = record.leaves()[..] else {
        return None;
    };
    if !slot.is_argument() && !slot.is_static_alloca() || slot.ty() != builder.types.pointer() {
        return None;
    }
    let slot = if record.operations().is_empty() {
        table(slot).unwrap_or(slot)
    } else {
        slot
    };
    match record.operations()[..] {
        [] => Some(slot),
        [code] if code == u64::from(DW_OP_deref.0) => Some(builder.load(slot.ty(), slot)),
        [code, bytes] if code == u64::from(DW_OP_plus_uconst.0) => {
            Some(builder.offset(slot, bytes))
        }
        _ => None,
    }
}

/// The constant of which `slot` is a large copy. LLVM spares the copy unless a marker has its address.
fn table(slot: Value) -> Option<Value> {
    const LARGEST_COPY: u64 = 64;
    let size = slot.is_static_alloca().then(|| slot.allocation_size());
    let copy = size
        .filter(|&size| size > LARGEST_COPY)
        .and_then(|_| only_copy(&accesses(slot)))?;
    (copy.operand(0) == slot && copy.operand(2).as_integer() == size).then(|| copy.operand(1))
}

/// LLVM can also promote a slot whose accesses all have some other type.
fn is_scalar(slot: Value) -> bool {
    let is_whole = |user: Value| match user.opcode() {
        Some(Opcode::LLVMLoad) => user.ty() == slot.allocated_type(),
        Some(Opcode::LLVMStore) => user.operand(0).ty() == slot.allocated_type(),
        _ => user.calls_intrinsic("lifetime"),
    };
    slot.is_promotable() && bits(slot.allocated_type()).is_some() && slot.users().all(is_whole)
}
