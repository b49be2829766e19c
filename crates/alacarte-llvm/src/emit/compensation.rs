//! Emits the steps of a plan.

use alacarte_core::{Item, Operand, Operation, Value};

use crate::ir::{self, Builder, Opcode};
use crate::view::{View, accessed_type};

/// The versions whose instructions and constants a plan may borrow.
#[derive(Clone, Copy)]
pub(super) struct Versions<'a>(pub &'a [&'a View]);

impl<'a> Versions<'a> {
    pub fn view(self, item: Item) -> &'a View {
        let found = self
            .0
            .iter()
            .find(|view| view.ssa.version() == item.version);
        found.expect("a plan mentions only the versions on its route")
    }

    pub fn value(self, item: Item) -> ir::Value {
        self.view(item).value(item.value)
    }

    /// The type of an operation's operand, for when any value of it will do.
    pub fn operand_type(self, operation: Operation, index: usize) -> ir::Type {
        match operation {
            Operation::Run(like) => self.value(like).operand(index as u32).ty(),
            Operation::LoadLike(like) => self.value(like).ty().types().pointer(),
        }
    }

    pub fn emit(
        self,
        builder: &Builder,
        operation: Operation,
        operands: &[ir::Value],
    ) -> ir::Value {
        match operation {
            Operation::Run(like) => {
                let original = self.value(like);
                let copy = original.clone_instruction();
                (0..)
                    .zip(operands)
                    .for_each(|(index, &operand)| copy.set_operand(index, operand));
                if copy.is(Opcode::LLVMAlloca) {
                    builder.insert_in_entry(copy)
                } else {
                    builder.insert(copy, original.name_bytes())
                }
            }
            Operation::LoadLike(like) => {
                let load = builder.load(accessed_type(self.value(like)), operands[0]);
                load.set_alignment(self.value(like).alignment());
                load
            }
        }
    }

    /// `steps` are the results so far. Zero serves where any value will do, as it is never poison.
    pub fn resolve(
        self,
        operand: Operand,
        ty: ir::Type,
        steps: &[ir::Value],
        source: impl FnOnce(Value) -> Option<ir::Value>,
    ) -> Option<ir::Value> {
        match operand {
            Operand::Source(value) => source(value),
            Operand::Step(step) => Some(steps[step as usize]),
            Operand::Constant(item) => Some(self.value(item)),
            Operand::Arbitrary => Some(ty.zero()),
        }
    }
}
