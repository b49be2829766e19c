//! Emits the steps of a frame state.

use alacarte_core::{FrameState, Item, Operand, Operation, Value};
use alacarte_ir::{self as ir, Builder, Opcode};
use alacarte_observe::{View, accessed_type};
use rustc_hash::FxHashMap;

/// The versions whose instructions and constants a plan may borrow.
#[derive(Clone, Copy)]
pub struct Views<'a>(pub &'a [&'a View]);

impl<'a> Views<'a> {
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

    /// Runs the compensation code of `state`, and returns what its frame binds.
    /// `input` gives the values of the source.
    pub fn run(
        self,
        builder: &Builder,
        state: &FrameState,
        input: impl Fn(Value) -> ir::Value,
    ) -> FxHashMap<Value, ir::Value> {
        // Zero serves where any value will do, as it is never poison.
        let resolve = |operand, ty: ir::Type, steps: &[ir::Value]| match operand {
            Operand::Source(value) => input(value),
            Operand::Step(step) => steps[step as usize],
            Operand::Constant(item) => self.value(item),
            Operand::Arbitrary => ty.zero(),
        };
        let mut steps = Vec::new();
        for step in &state.steps {
            let operands = step.operands.iter().enumerate();
            let operands: Vec<_> = operands
                .map(|(index, &o)| resolve(o, self.operand_type(step.operation, index), &steps))
                .collect();
            steps.push(self.emit(builder, step.operation, &operands));
        }
        let target = self.view(state.frame.landing);
        let bindings = state.frame.bindings.iter();
        bindings
            .map(|&(value, operand)| (value, resolve(operand, target.value(value).ty(), &steps)))
            .collect()
    }

    /// The type of an operation's operand, for when any value of it will do.
    pub(crate) fn operand_type(self, operation: Operation, index: usize) -> ir::Type {
        match operation {
            Operation::Run(like) => self.value(like).operand(index as u32).ty(),
            Operation::LoadLike(like) => self.value(like).ty().types().pointer(),
        }
    }

    pub(crate) fn emit(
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
}
