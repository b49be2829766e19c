//! Calls that mark a place in a function without doing anything, and the questions that decide
//! where they go and what becomes of them.

use llvm_sys::core::*;
use llvm_sys::prelude::*;

use crate::{Block, Builder, Opcode, Predicate, Type, Value, Variable};

/// What LLVM takes a marker to do with memory.
#[derive(Clone, Copy)]
#[repr(u8)]
pub enum Sight {
    /// It touches none, so a pass that deletes instructions would delete it.
    Nothing,
    /// It changes memory that the program cannot name. A new marker is so.
    Itself,
    /// It also reads all of the program's. Only `llvm.sideeffect` can.
    Memory,
    /// The same, and it does not look like the intrinsic, which some passes look through.
    Opaque,
}

unsafe extern "C" {
    fn alacarte_is_marker(value: LLVMValueRef) -> bool;
    fn alacarte_next_marker(function: LLVMValueRef, after: LLVMValueRef) -> LLVMValueRef;
    fn alacarte_marker_operand(marker: LLVMValueRef) -> LLVMValueRef;
    fn alacarte_insert_side_effect(before: LLVMValueRef, operand: LLVMValueRef) -> LLVMValueRef;
    fn alacarte_insert_probe(before: LLVMValueRef) -> LLVMValueRef;
    fn alacarte_insert_exposure(before: LLVMValueRef, address: LLVMValueRef) -> LLVMValueRef;
    fn alacarte_set_marker_sight(marker: LLVMValueRef, sight: Sight);
    fn alacarte_marker_reads_memory(marker: LLVMValueRef) -> bool;
    fn alacarte_set_pieces(
        slot: LLVMValueRef,
        variables: *const LLVMMetadataRef,
        offsets: *const u64,
        count: usize,
    );
    fn alacarte_piece(slot: LLVMValueRef, index: u32, offset: *mut u64) -> LLVMMetadataRef;
    fn alacarte_marker_label(marker: LLVMValueRef, variable: *mut LLVMMetadataRef) -> u8;
    fn alacarte_set_marker_label(marker: LLVMValueRef, number: u8, variable: LLVMMetadataRef);
    fn alacarte_is_essential(instruction: LLVMValueRef) -> bool;
    fn alacarte_is_real_call(instruction: LLVMValueRef) -> bool;
    fn alacarte_is_promotable(value: LLVMValueRef) -> bool;
    fn alacarte_is_speculable(instruction: LLVMValueRef) -> bool;
    fn alacarte_origins(pointer: LLVMValueRef, origins: *mut Value, room: usize) -> usize;
    fn alacarte_frequencies(function: LLVMValueRef, frequencies: *mut f64);
    fn alacarte_address_terms(
        address: LLVMValueRef,
        offset: *mut u64,
        index: *mut LLVMValueRef,
        scale: *mut u64,
    ) -> bool;
    fn alacarte_first_insertion_point(block: LLVMBasicBlockRef) -> LLVMValueRef;
}

impl Value {
    /// Whether this is one of the calls that this module inserts.
    pub fn is_marker(self) -> bool {
        ffi!(alacarte_is_marker(self.0))
    }

    /// Of a function.
    pub fn has_markers(self) -> bool {
        !ffi!(alacarte_next_marker(self.0, std::ptr::null_mut())).is_null()
    }

    /// The markers of a function, in layout order.
    pub fn markers(self) -> Vec<Value> {
        let next = |after: LLVMValueRef| Self::optional(ffi!(alacarte_next_marker(self.0, after)));
        std::iter::successors(next(std::ptr::null_mut()), |marker| next(marker.0)).collect()
    }

    pub fn marker_operand(self) -> Option<Value> {
        Self::optional(ffi!(alacarte_marker_operand(self.0)))
    }

    /// Inserts a call of `llvm.sideeffect`, which uses `operand`, before this instruction.
    pub fn insert_side_effect(self, operand: Option<Value>) -> Value {
        Self(ffi!(alacarte_insert_side_effect(
            self.0,
            operand.map_or(std::ptr::null_mut(), Self::raw)
        )))
    }

    /// Inserts a call of `llvm.pseudoprobe` before this instruction.
    pub fn insert_probe(self) -> Value {
        Self(ffi!(alacarte_insert_probe(self.0)))
    }

    /// Inserts a call of `llvm.var.annotation`, after which whatever reads all memory reads that at `address`.
    pub fn insert_exposure(self, address: Value) -> Value {
        Self(ffi!(alacarte_insert_exposure(self.0, address.0)))
    }

    pub fn set_marker_sight(self, sight: Sight) {
        ffi!(alacarte_set_marker_sight(self.0, sight));
    }

    pub fn marker_reads_memory(self) -> bool {
        ffi!(alacarte_marker_reads_memory(self.0))
    }

    /// Notes on a stack slot which variables it consists of, each with its offset. Like a label, the
    /// note follows them when a pass clones the function.
    pub fn set_pieces(self, pieces: &[(Variable, u64)]) {
        let (variables, offsets): (Vec<_>, Vec<_>) =
            pieces.iter().map(|&(own, at)| (own.0, at)).unzip();
        ffi!(alacarte_set_pieces(
            self.0,
            variables.as_ptr(),
            offsets.as_ptr(),
            pieces.len()
        ));
    }

    /// What [`Value::set_pieces`] noted.
    pub fn pieces(self) -> impl Iterator<Item = (Variable, u64)> {
        (0..).map_while(move |index| {
            let mut offset = 0;
            let variable = ffi!(alacarte_piece(self.0, index, &mut offset));
            (!variable.is_null()).then_some((Variable(variable), offset))
        })
    }

    /// Inserts a call of `llvm.fake.use`, which keeps `value` alive until this instruction.
    pub fn insert_fake_use(self, mut value: Value) {
        let module = self.block().function().module();
        let (builder, callee) = (Builder::new(module), module.intrinsic("llvm.fake.use", &[]));
        let builder = builder.before(self).raw;
        ffi!(LLVMBuildCall2(
            builder,
            callee.content_type().0,
            callee.0,
            &mut value.0,
            1,
            c"".as_ptr()
        ));
    }

    /// What [`Value::set_marker_label`] attached. The number is zero if there is nothing.
    pub fn marker_label(self) -> (u8, Option<Variable>) {
        let mut variable = std::ptr::null_mut();
        let number = ffi!(alacarte_marker_label(self.0, &mut variable));
        (number, (!variable.is_null()).then_some(Variable(variable)))
    }

    /// The label is metadata, so it follows the variable when a pass clones the function.
    pub fn set_marker_label(self, number: u8, variable: Option<Variable>) {
        ffi!(alacarte_set_marker_label(
            self.0,
            number,
            variable.map_or(std::ptr::null_mut(), |variable| variable.0)
        ));
    }

    pub fn previous_instruction(self) -> Option<Value> {
        Self::optional(ffi!(LLVMGetPreviousInstruction(self.0)))
    }

    /// Whether the program needs this instruction even if nothing uses its result.
    pub fn is_essential(self) -> bool {
        ffi!(alacarte_is_essential(self.0))
    }

    /// Whether this instruction will be a call in the machine code.
    pub fn is_real_call(self) -> bool {
        ffi!(alacarte_is_real_call(self.0))
    }

    /// Whether this is a call that LLVM has found to need nothing of its caller's frame.
    pub fn is_tail_call(self) -> bool {
        self.is(Opcode::LLVMCall) && ffi!(LLVMIsTailCall(self.0)) != 0
    }

    pub fn must_be_tail_call(self) -> bool {
        self.is_tail_call() && self.traits().is_musttail
    }

    pub fn is_static_alloca(self) -> bool {
        self.is(Opcode::LLVMAlloca) && self.traits().is_static_alloca
    }

    /// Whether this is a static `alloca` that is only loaded and stored as a whole.
    pub fn is_promotable(self) -> bool {
        ffi!(alacarte_is_promotable(self.0))
    }

    /// Whether this is a parameter that points to the callee's own copy of its argument.
    pub fn is_copy(self) -> bool {
        let function = self
            .is_argument()
            .then(|| Self(ffi!(LLVMGetParamParent(self.0))));
        function.is_some_and(|function| {
            (function.arguments().zip(0..))
                .any(|(own, index)| own == self && function.parameter_has_attribute(index, "byval"))
        })
    }

    /// Whether this instruction may run where the program would not run it.
    pub fn is_speculable(self) -> bool {
        ffi!(alacarte_is_speculable(self.0))
    }

    /// What a pointer is derived from, through offsets, φs and `select`s. Empty for any other value.
    pub fn origins(self) -> Vec<Value> {
        let mut origins = vec![self; 4];
        let count = ffi!(alacarte_origins(
            self.0,
            origins.as_mut_ptr(),
            origins.len()
        ));
        if count > origins.len() {
            origins.resize(count, self);
            ffi!(alacarte_origins(self.0, origins.as_mut_ptr(), count));
        }
        origins.truncate(count);
        origins
    }

    /// How often LLVM expects each block of a function to run in one call, in layout order.
    pub fn frequencies(self) -> Vec<f64> {
        let mut frequencies = vec![0.0; self.blocks().count()];
        ffi!(alacarte_frequencies(self.0, frequencies.as_mut_ptr()));
        frequencies
    }

    /// What a `getelementptr` adds to its base: a constant, and at most one index times its scale.
    pub fn address_terms(self) -> Option<(u64, Option<(Value, u64)>)> {
        let (mut offset, mut index, mut scale) = (0, std::ptr::null_mut(), 0);
        ffi!(alacarte_address_terms(
            self.0,
            &mut offset,
            &mut index,
            &mut scale
        ))
        .then(|| (offset, Self::optional(index).map(|index| (index, scale))))
    }

    /// Of an `icmp`.
    pub fn comparison(self) -> Predicate {
        ffi!(LLVMGetICmpPredicate(self.0))
    }

    /// The operands of a φ with the blocks that they come from.
    pub fn incoming(self) -> impl Iterator<Item = (Block, Value)> {
        let block = move |index| Block(ffi!(LLVMGetIncomingBlock(self.0, index)));
        (0..self.operand_count()).map(move |index| (block(index), self.operand(index)))
    }
}

impl Block {
    /// The first instruction after the φs and the landing pad.
    pub fn first_insertion_point(self) -> Value {
        Value(ffi!(alacarte_first_insertion_point(self.0)))
    }
}

impl Type {
    /// The width of a `float` or a `double`.
    pub fn float_bits(self) -> Option<u32> {
        match self.kind() {
            llvm_sys::LLVMTypeKind::LLVMFloatTypeKind => Some(32),
            llvm_sys::LLVMTypeKind::LLVMDoubleTypeKind => Some(64),
            _ => None,
        }
    }
}
