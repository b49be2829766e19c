//! Emits the tests of OSR points and guards.

use alacarte_core::Value;
use alacarte_emit::exit;
use alacarte_ir::{self as ir, Builder, Opcode, Predicate};
use alacarte_observe::View;

use crate::Flag;
use crate::model::{Guard, RARELY, Test};

/// True, in a way that no view of the function sees through. A frame can land on the side that
/// never runs, so all values there must still count as live.
fn certainly(builder: &Builder) -> ir::Value {
    builder.freeze(builder.types.int(1).integer(1))
}

/// Erases the code that only the other side of [`certainly`] leads to.
pub(super) fn prune(function: ir::Value) {
    let mut has_folded = false;
    for branch in function.blocks().filter_map(ir::Block::terminator) {
        let is_choice = branch.is(Opcode::LLVMBr) && branch.operand_count() == 3;
        let condition = is_choice
            .then(|| branch.operand(0))
            .filter(|each| each.is(Opcode::LLVMFreeze));
        if let Some(frozen) = condition.filter(|each| each.operand(0).as_integer().is_some()) {
            branch.set_operand(0, frozen.operand(0));
            branch.block().fold_terminator();
            has_folded = true;
        }
    }
    if has_folded {
        function.remove_unreachable_blocks();
    }
}

fn poll(builder: &Builder, bits: u32, address: usize) -> ir::Value {
    let load = builder.load(builder.types.int(bits), builder.types.address(address));
    load.set_atomic(false);
    load
}

pub(super) fn is_raised(builder: &Builder, flag: Flag) -> ir::Value {
    builder.is_nonzero(poll(builder, 8, flag.0.address()))
}

impl Test {
    /// Emits the `i1` that says whether to fire. `source` is a copy of the point's version.
    pub(crate) fn emit(&self, builder: &Builder, source: &View) -> ir::Value {
        let types = builder.types;
        match self {
            Self::Always => certainly(builder),
            Self::Every(count, counter) => {
                let address = counter.address();
                let next =
                    builder.binary(Opcode::LLVMAdd, poll(builder, 32, address), types.i32(1));
                let is_due = builder.compare(Predicate::LLVMIntUGE, next, types.i32(*count));
                let next = builder.select(is_due, types.i32(0), next);
                builder
                    .store(next, types.address(address))
                    .set_atomic(false);
                is_due
            }
            Self::Raised(flag) => is_raised(builder, *flag),
            Self::Call(call) => {
                let arguments = call.arguments.iter().map(|&index| source.value(index));
                // Branching on poison is undefined, and a dead value may well be poison.
                let arguments: Vec<_> = arguments.map(|value| builder.freeze(value)).collect();
                builder.is_nonzero(call.emit(builder, &arguments))
            }
        }
    }
}

impl Guard {
    /// Like [`exit::branch`], for the guard of `point` in `source`.
    pub(crate) fn emit(&self, builder: &Builder, source: &View, point: Value, jump: ir::Value) {
        let instruction = source.value(point);
        builder.before(jump);
        let fails = match self {
            // The value may be poison where the function has no use for it.
            Self::Compare(predicate, index, constant) => builder.compare(
                *predicate,
                builder.freeze(source.value(*index)),
                constant.value(),
            ),
            Self::Callee(function) => {
                // The view has the callee as it was before any guard set it.
                let callee = source.ssa.operands(point).last();
                let callee = source.value(*callee.expect("a call has a callee"));
                instruction.set_callee(function.value());
                builder.compare(Predicate::LLVMIntNE, callee, function.value())
            }
            Self::NeverTaken(edge) => return anticipate(builder, instruction, *edge, jump),
            Self::Unreached => certainly(builder),
        };
        exit::branch(builder, jump, fails, RARELY);
    }
}

/// Puts a copy of `branch` in the place of `jump`, which leaves by `edge` and stays by all others.
fn anticipate(builder: &Builder, branch: ir::Value, edge: usize, jump: ir::Value) {
    let stay = jump.successors().next().expect("a jump has a successor");
    let leave = builder.new_block("osr.exit");
    let copy = builder.insert(branch.clone_instruction(), "");
    let mut weights = vec![RARELY[1]; branch.successors().count()];
    (0..weights.len()).for_each(|index| copy.set_successor(index, stay));
    copy.set_successor(edge, leave);
    weights[edge] = RARELY[0];
    copy.set_branch_weights(&weights);
    copy.clear_metadata("llvm.loop");
    jump.erase_instruction();
    builder.at_end(leave);
}
