//! What continuations and weaves have in common: copying blocks whose values live elsewhere.

use alacarte_core::{Block, Kind, Value};
use alacarte_ir::{self as ir, Builder, Opcode};
use alacarte_observe::View;

pub(super) trait BlockCopier<'a> {
    fn builder(&self) -> &'a Builder;
    /// The function that is copied. It must not have changed since it was read.
    fn view(&self) -> &'a View;
    /// Gets an argument or the result of an instruction, at the builder's position.
    fn read(&mut self, value: Value) -> ir::Value;
    fn define(&mut self, value: Value, new: ir::Value);
    /// The copy of `successor` that the current copy leads to, as made by [`empty_copy`].
    fn destination(&mut self, successor: Block) -> ir::Block;

    /// Moves to `copy` and defines the φs and the pad of `block` there.
    fn enter(&mut self, block: Block, copy: ir::Block) {
        let (builder, view) = (self.builder(), self.view());
        builder.at_end(copy);
        let mut heads: Vec<_> = view.ssa.phis(block).zip(copy.instructions()).collect();
        for pad in view
            .ssa
            .instructions(block)
            .filter(|&value| view.ssa.kind(value) == Kind::Pad)
        {
            heads.push((pad, builder.insert(view.value(pad).clone_instruction(), "")));
        }
        heads
            .into_iter()
            .for_each(|(value, new)| self.define(value, new));
    }

    /// A copy of an instruction that is in no block yet, after the reads of its operands.
    fn copy(&mut self, original: ir::Value) -> ir::Value {
        let copy = original.clone_instruction();
        copy.set_location(original.location());
        for (index, operand) in (0..).zip(original.operands()) {
            if operand.is_instruction() || operand.is_argument() {
                copy.set_operand(
                    index,
                    self.read(self.view().find(operand).expect("the view is current")),
                );
            }
        }
        copy
    }

    fn copy_terminator(&mut self, block: Block) {
        let (builder, view) = (self.builder(), self.view());
        let (value, successors) = (view.ssa.terminator(block), view.ssa.successors(block));
        let original = view.value(value);
        let copy = self.copy(original);
        // The result of an `invoke` can be stored only on its first edge, so that gets a block.
        let normal_edge = original
            .is(Opcode::LLVMInvoke)
            .then(|| builder.new_block(""));
        for (index, &successor) in successors.iter().enumerate() {
            let next = normal_edge
                .filter(|_| index == 0)
                .unwrap_or_else(|| self.take_edge(block, successor));
            copy.set_successor(index, next);
        }
        builder.insert(copy, original.name_bytes());
        if let Some(edge) = normal_edge {
            builder.at_end(edge);
            self.define(value, copy);
            builder.jump(self.take_edge(block, successors[0]));
        }
    }

    /// Feeds the φs of the successor's copy from the builder's block.
    fn take_edge(&mut self, block: Block, successor: Block) -> ir::Block {
        let (view, next) = (self.view(), self.destination(successor));
        for (phi, new_phi) in view.ssa.phis(successor).zip(next.instructions()) {
            let incoming = view
                .ssa
                .incoming_from(phi, block)
                .expect("a φ has a value for each edge");
            let incoming = if view.ssa.is_constant(incoming) {
                view.value(incoming)
            } else {
                self.read(incoming)
            };
            new_phi.add_incoming(incoming, self.builder().block());
        }
        next
    }
}

/// A new block with the φs of `block`, which have no incoming values yet. The builder stays put.
pub(super) fn empty_copy(builder: &Builder, view: &View, block: Block) -> ir::Block {
    let here = builder.block();
    let copy = here
        .function()
        .append_block(view.block(block).value().name_bytes());
    builder.at_end(copy);
    for phi in view.ssa.phis(block).map(|phi| view.value(phi)) {
        builder.phi(phi.ty()).set_name(phi.name_bytes());
    }
    builder.at_end(here);
    copy
}
