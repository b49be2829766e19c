//! Makes weak assignments strong again once the optimizer is done.
//!
//! When LLVM deletes an instruction that a record uses, it spells the instruction in the record's
//! expression. Turning that back into instructions lets the value be kept like any other.

use alacarte_ir::{Builder, Opcode, Record, Value};
use gimli::constants::*;
use rustc_hash::FxHashSet;

use super::expression::LEAF;
use crate::analysis::marker::{Marker, weak_record};
use crate::analysis::view::View;

/// LLVM's operation that gives the top of the stack a width and a sign.
const CONVERT: u64 = 0x1001;

/// Also erases the records of weak markers, and the copies that passes made of them.
pub fn strengthen(function: Value) {
    let mut view = None;
    let mut ours = FxHashSet::default();
    let mut rebuilt = Vec::new();
    for call in function.markers() {
        let Some((marker, variable)) =
            Marker::of(call).and_then(|own| Some((own, own.variable()?)))
        else {
            continue;
        };
        ours.insert(variable);
        if call.marker_operand().is_none()
            && let Some(record) = weak_record(call, variable)
        {
            let view: &View = view.get_or_insert_with(|| View::new(function));
            let is_sound = |&leaf: &Value| {
                !leaf.is_undefined()
                    && view
                        .index(call)
                        .is_some_and(|at| view.is_available(leaf, at))
            };
            if record.leaves().iter().all(is_sound) {
                let value = evaluate(record, Builder::new(function.module()).before(call));
                rebuilt.extend(value.map(|value| (call, marker, record.location(), value)));
            }
        }
    }
    for record in function.instructions().flat_map(Value::records) {
        if ours.contains(&record.variable()) {
            record.erase();
        }
    }
    for (call, marker, location, value) in rebuilt {
        marker.insert(call, location, Some(value));
        call.erase_instruction();
    }
}

/// Each operation is redone in the type of its left operand, which is where LLVM took it from.
fn evaluate(record: Record, builder: &Builder) -> Option<Value> {
    if let Some(value) = record.plain_value() {
        return Some(value);
    }
    let leaves = record.leaves();
    let leaf = |index: u64| {
        let leaf = *leaves.get(index as usize)?;
        let as_integer = || builder.cast(Opcode::LLVMPtrToInt, leaf, builder.types.int(64));
        if leaf.ty().is_pointer() {
            Some(as_integer())
        } else {
            leaf.ty().bits().map(|_| leaf)
        }
    };
    let operations = record.operations();
    let mut stack = if operations.first() == Some(&LEAF) {
        Vec::new()
    } else {
        vec![leaf(0)?]
    };
    let is = |code: u64, operation: DwOp| code == u64::from(operation.0);
    let mut rest = &operations[..];
    loop {
        let result;
        (result, rest) = match *rest {
            [code] if is(code, DW_OP_stack_value) => return stack.pop(),
            [LEAF, index, ref rest @ ..] => (leaf(index)?, rest),
            [CONVERT, from, sign, CONVERT, to, _, ref rest @ ..] => {
                let value = stack
                    .pop()
                    .filter(|value| value.ty().bits() == Some(from as u32))?;
                let extension = if sign == u64::from(DW_ATE_signed.0) {
                    Opcode::LLVMSExt
                } else {
                    Opcode::LLVMZExt
                };
                let opcode = if to < from {
                    Opcode::LLVMTrunc
                } else {
                    extension
                };
                (
                    builder.cast(opcode, value, builder.types.int(to as u32)),
                    rest,
                )
            }
            [code, number, ref rest @ ..] if is(code, DW_OP_plus_uconst) => {
                let left = stack.pop()?;
                (
                    builder.binary(Opcode::LLVMAdd, left, left.ty().integer(number)),
                    rest,
                )
            }
            [code, number, ref rest @ ..] if is(code, DW_OP_constu) => {
                (stack.last()?.ty().integer(number), rest)
            }
            [code, ref rest @ ..] => {
                let (right, left) = (stack.pop()?, stack.pop()?);
                let opcode =
                    binary(DwOp(code.try_into().ok()?)).filter(|_| left.ty() == right.ty())?;
                (builder.binary(opcode, left, right), rest)
            }
            [] => return None,
        };
        stack.push(result);
    }
}

#[allow(non_upper_case_globals, reason = "these are DWARF's names")]
fn binary(operation: DwOp) -> Option<Opcode> {
    Some(match operation {
        DW_OP_plus => Opcode::LLVMAdd,
        DW_OP_minus => Opcode::LLVMSub,
        DW_OP_mul => Opcode::LLVMMul,
        DW_OP_and => Opcode::LLVMAnd,
        DW_OP_or => Opcode::LLVMOr,
        DW_OP_xor => Opcode::LLVMXor,
        DW_OP_shl => Opcode::LLVMShl,
        DW_OP_shr => Opcode::LLVMLShr,
        DW_OP_shra => Opcode::LLVMAShr,
        _ => return None,
    })
}
