//! Instructions and blocks.

use llvm_sys::core::*;
use llvm_sys::prelude::*;
use llvm_sys::{LLVMAtomicOrdering, LLVMTailCallKind};

use crate::{Block, Opcode, Traits, Type, Value, shim, walk};

impl Block {
    pub fn value(self) -> Value {
        Value(ffi!(LLVMBasicBlockAsValue(self.0)))
    }

    pub fn function(self) -> Value {
        Value(ffi!(LLVMGetBasicBlockParent(self.0)))
    }

    pub fn instructions(self) -> impl Iterator<Item = Value> {
        walk(
            ffi!(LLVMGetFirstInstruction(self.0)),
            LLVMGetNextInstruction,
        )
        .map(Value)
    }

    pub fn terminator(self) -> Option<Value> {
        Value::optional(ffi!(LLVMGetBasicBlockTerminator(self.0)))
    }

    /// Drops one edge from `predecessor` out of this block's φs.
    pub fn remove_predecessor(self, predecessor: Block) {
        ffi!(shim::alacarte_remove_predecessor(self.0, predecessor.0));
    }

    /// Whether a `blockaddress` names this block.
    pub fn has_label(self) -> bool {
        ffi!(shim::alacarte_has_label(self.0))
    }

    /// Its `blockaddress`.
    pub fn label(self) -> Value {
        Value(ffi!(LLVMBlockAddress(self.function().0, self.0)))
    }

    /// Puts a constant in the place of this block's `blockaddress`.
    pub fn replace_label(self, replacement: Value) {
        ffi!(shim::alacarte_replace_label(self.0, replacement.0));
    }

    /// Turns a branch on a constant into a jump.
    pub fn fold_terminator(self) {
        ffi!(shim::alacarte_fold_terminator(self.0));
    }

    pub fn move_after(self, other: Block) {
        ffi!(LLVMMoveBasicBlockAfter(self.0, other.0));
    }
}

impl Value {
    /// `None` unless this is an instruction.
    pub fn opcode(self) -> Option<Opcode> {
        self.is_instruction()
            .then(|| ffi!(LLVMGetInstructionOpcode(self.0)))
    }

    pub fn is(self, opcode: Opcode) -> bool {
        self.opcode() == Some(opcode)
    }

    pub fn traits(self) -> Traits {
        let mut traits = Traits::default();
        ffi!(shim::alacarte_traits(self.0, &mut traits));
        traits
    }

    pub fn block(self) -> Block {
        Block(ffi!(LLVMGetInstructionParent(self.0)))
    }

    /// The function of an instruction or an argument.
    pub fn owner(self) -> Option<Value> {
        if self.is_argument() {
            return Some(Value(ffi!(LLVMGetParamParent(self.0))));
        }
        (self.is_instruction() && !self.block().0.is_null()).then(|| self.block().function())
    }

    pub fn next_instruction(self) -> Option<Value> {
        Value::optional(ffi!(LLVMGetNextInstruction(self.0)))
    }

    /// A copy that is in no block yet, has no name and has no source location.
    pub fn clone_instruction(self) -> Value {
        let copy = Value(ffi!(LLVMInstructionClone(self.0)));
        ffi!(llvm_sys::debuginfo::LLVMInstructionSetDebugLoc(
            copy.0,
            std::ptr::null_mut()
        ));
        if ffi!(LLVMHasMetadata(copy.0)) != 0 {
            copy.clear_metadata("DIAssignID");
        }
        copy
    }

    /// Drops `nsw`, `inbounds` and the like, so that the instruction wraps instead of making poison.
    pub fn drop_poison_flags(self) {
        ffi!(shim::alacarte_drop_poison_flags(self.0));
    }

    pub fn erase_instruction(self) {
        ffi!(LLVMInstructionEraseFromParent(self.0));
    }

    pub fn move_before(self, next: Value) {
        ffi!(shim::alacarte_move_before(self.0, next.0));
    }

    /// Moves this instruction and the rest of its block to a new block, which the old one jumps to.
    pub fn split_block(self) -> Block {
        Block(ffi!(shim::alacarte_split_block(self.0)))
    }

    /// Of a terminator.
    pub fn successors(self) -> impl Iterator<Item = Block> {
        (0..ffi!(LLVMGetNumSuccessors(self.0)))
            .map(move |index| Block(ffi!(LLVMGetSuccessor(self.0, index))))
    }

    pub fn set_successor(self, index: usize, block: Block) {
        ffi!(LLVMSetSuccessor(self.0, index as u32, block.0));
    }

    /// Of an `indirectbr`.
    pub fn add_destination(self, block: Block) {
        ffi!(LLVMAddDestination(self.0, block.0));
    }

    /// Of a `switch`.
    pub fn add_case(self, value: Value, block: Block) {
        ffi!(LLVMAddCase(self.0, value.0, block.0));
    }

    /// Of a φ.
    pub fn add_incoming(self, mut value: Value, mut block: Block) {
        ffi!(LLVMAddIncoming(self.0, &mut value.0, &mut block.0, 1));
    }

    /// Of an `alloca`.
    pub fn allocated_type(self) -> Type {
        Type(ffi!(LLVMGetAllocatedType(self.0)))
    }

    /// The bytes of a static `alloca`.
    pub fn allocation_size(self) -> u64 {
        let element = self
            .block()
            .function()
            .module()
            .size_of(self.allocated_type());
        element.saturating_mul(self.operand(0).as_integer().unwrap_or(u64::MAX))
    }

    /// What a `call` or an `invoke` calls; `None` for other values.
    pub fn callee(self) -> Option<Value> {
        matches!(self.opcode()?, Opcode::LLVMCall | Opcode::LLVMInvoke)
            .then(|| Value(ffi!(LLVMGetCalledValue(self.0))))
    }

    pub fn set_callee(self, callee: Value) {
        self.set_operand(self.operand_count() - 1, callee);
    }

    /// Of a function or a call.
    pub fn calling_convention(self) -> u32 {
        if self.is_function() {
            ffi!(LLVMGetFunctionCallConv(self.0))
        } else {
            ffi!(LLVMGetInstructionCallConv(self.0))
        }
    }

    /// Of a function or a call.
    pub fn set_calling_convention(self, convention: u32) {
        if self.is_function() {
            ffi!(LLVMSetFunctionCallConv(self.0, convention));
        } else {
            ffi!(LLVMSetInstructionCallConv(self.0, convention));
        }
    }

    /// The function type through which a call is made.
    pub fn called_type(self) -> Type {
        Type(ffi!(LLVMGetCalledFunctionType(self.0)))
    }

    /// The name of the intrinsic that this calls, without `llvm.` but with its type suffixes.
    pub fn called_intrinsic(self) -> Option<String> {
        let callee = self.callee().filter(|callee| callee.is_intrinsic())?;
        callee.name().strip_prefix("llvm.").map(str::to_owned)
    }

    /// Whether this calls an intrinsic whose name starts with `llvm.` and `prefix`.
    pub fn calls_intrinsic(self, prefix: &str) -> bool {
        self.called_intrinsic()
            .is_some_and(|name| name.starts_with(prefix))
    }

    pub fn is_musttail(self) -> bool {
        self.traits().is_musttail
    }

    pub fn set_musttail(self) {
        ffi!(LLVMSetTailCallKind(
            self.0,
            LLVMTailCallKind::LLVMTailCallKindMustTail
        ));
    }

    /// Of a load or a store.
    pub fn is_volatile(self) -> bool {
        ffi!(LLVMGetVolatile(self.0)) != 0
    }

    pub fn set_volatile(self) {
        ffi!(LLVMSetVolatile(self.0, 1));
    }

    /// Makes a load or store atomic, with acquire or release ordering or with none.
    pub fn set_atomic(self, synchronizes: bool) {
        let ordering = match (synchronizes, self.is(Opcode::LLVMLoad)) {
            (false, _) => LLVMAtomicOrdering::LLVMAtomicOrderingMonotonic,
            (true, true) => LLVMAtomicOrdering::LLVMAtomicOrderingAcquire,
            (true, false) => LLVMAtomicOrdering::LLVMAtomicOrderingRelease,
        };
        ffi!(LLVMSetOrdering(self.0, ordering));
    }

    /// Gives a terminator one weight for each successor.
    pub fn set_branch_weights(self, weights: &[u32]) {
        let types = self.ty().types();
        let name = "branch_weights";
        let mut parts = vec![ffi!(LLVMMDStringInContext2(
            types.0,
            name.as_ptr().cast(),
            name.len()
        ))];
        parts.extend(
            weights
                .iter()
                .map(|&weight| ffi!(LLVMValueAsMetadata(types.i32(weight).0))),
        );
        self.set_metadata("prof", parts);
    }

    /// Attaches empty metadata of the given kind.
    pub fn set_mark(self, kind: &str) {
        self.set_metadata(kind, Vec::new());
    }

    /// Attaches a number as metadata of the given kind. Copies of the instruction have it too.
    pub fn set_tag(self, kind: &str, number: u32) {
        let number = self.ty().types().i32(number);
        self.set_metadata(kind, vec![ffi!(LLVMValueAsMetadata(number.0))]);
    }

    /// The instructions of a function on which [`Value::set_tag`] was called, with their numbers.
    pub fn tagged(self, kind: &str) -> Vec<(Value, u32)> {
        let kind = self.metadata_kind(kind);
        let tag = |instruction: Value| {
            let node = Value::optional(ffi!(LLVMGetMetadata(instruction.0, kind)))?;
            Some((instruction, node.operands().next()?.as_integer()? as u32))
        };
        self.instructions().filter_map(tag).collect()
    }

    /// Computes, just before this `getelementptr`, the bytes that it adds to its pointer.
    pub fn emit_offset(self) -> Value {
        Value(ffi!(shim::alacarte_emit_offset(self.0)))
    }

    /// The bytes that a `getelementptr` adds to its pointer, if they are constant.
    pub fn constant_offset(self) -> Option<i64> {
        let mut bytes = 0;
        ffi!(shim::alacarte_constant_offset(self.0, &mut bytes)).then_some(bytes)
    }

    pub fn has_metadata(self, kind: &str) -> bool {
        ffi!(LLVMHasMetadata(self.0)) != 0
            && !ffi!(LLVMGetMetadata(self.0, self.metadata_kind(kind))).is_null()
    }

    pub fn clear_metadata(self, kind: &str) {
        ffi!(LLVMSetMetadata(
            self.0,
            self.metadata_kind(kind),
            std::ptr::null_mut()
        ));
    }

    fn set_metadata(self, kind: &str, mut parts: Vec<LLVMMetadataRef>) {
        let context = self.ty().types().0;
        let node = ffi!(LLVMMDNodeInContext2(
            context,
            parts.as_mut_ptr(),
            parts.len()
        ));
        ffi!(LLVMSetMetadata(
            self.0,
            self.metadata_kind(kind),
            LLVMMetadataAsValue(context, node)
        ));
    }

    fn metadata_kind(self, kind: &str) -> u32 {
        ffi!(LLVMGetMDKindIDInContext(
            self.ty().types().0,
            kind.as_ptr().cast(),
            kind.len() as u32
        ))
    }

    /// The file and line of an instruction, if it has debug information.
    pub fn source_line(self) -> Option<(String, u32)> {
        let line = ffi!(LLVMGetDebugLocLine(self.0));
        let mut length = 0;
        let file = ffi!(LLVMGetDebugLocFilename(self.0, &mut length));
        (line != 0).then(|| (crate::borrowed_text(file, length as usize), line))
    }

    /// The folder from which the file of [`Value::source_line`] is named.
    pub fn source_folder(self) -> String {
        let mut length = 0;
        let folder = ffi!(LLVMGetDebugLocDirectory(self.0, &mut length));
        crate::borrowed_text(folder, length as usize)
    }
}
