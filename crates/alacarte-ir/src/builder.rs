//! Makes instructions.

use std::ffi::c_char;

use llvm_sys::core::*;
use llvm_sys::prelude::*;

use crate::{Block, ModuleRef, Opcode, Predicate, Type, Types, Value, c_string};

const UNNAMED: *const c_char = c"".as_ptr();

pub struct Builder {
    pub(crate) raw: LLVMBuilderRef,
    pub module: ModuleRef,
    pub types: Types,
}

impl Drop for Builder {
    fn drop(&mut self) {
        ffi!(LLVMDisposeBuilder(self.raw));
    }
}

impl Builder {
    pub fn new(module: ModuleRef) -> Self {
        let types = module.types();
        Self {
            raw: ffi!(LLVMCreateBuilderInContext(types.0)),
            module,
            types,
        }
    }

    pub fn at_end(&self, block: Block) -> &Self {
        ffi!(LLVMPositionBuilderAtEnd(self.raw, block.0));
        self
    }

    /// New instructions also take the source location of `instruction`.
    pub fn before(&self, instruction: Value) -> &Self {
        ffi!(LLVMPositionBuilderBefore(self.raw, instruction.0));
        self
    }

    /// New instructions get no source location.
    pub fn forget_location(&self) {
        ffi!(LLVMSetCurrentDebugLocation2(self.raw, std::ptr::null_mut()));
    }

    pub fn block(&self) -> Block {
        Block(ffi!(LLVMGetInsertBlock(self.raw)))
    }

    /// Adds a block to the current function, without moving there.
    pub fn new_block(&self, name: &str) -> Block {
        self.block().function().append_block(name)
    }

    /// Places an instruction that is in no block.
    pub fn insert(&self, instruction: Value, name: impl AsRef<[u8]>) -> Value {
        ffi!(LLVMInsertIntoBuilderWithName(
            self.raw,
            instruction.0,
            c_string(name).as_ptr()
        ));
        instruction
    }

    /// Places an instruction that is in no block at the very start of the current function.
    pub fn insert_in_entry(&self, instruction: Value) -> Value {
        let entry = self.block().function().entry_block();
        let builder = Self::new(self.module);
        match entry.instructions().next() {
            Some(first) => builder.before(first),
            None => builder.at_end(entry),
        }
        .insert(instruction, "")
    }

    /// A static `alloca` of the current function.
    pub fn stack_slot(&self, ty: Type) -> Value {
        let slot = Value(ffi!(LLVMBuildAlloca(self.raw, ty.0, UNNAMED)));
        ffi!(LLVMInstructionRemoveFromParent(slot.0));
        self.insert_in_entry(slot)
    }

    pub fn load(&self, ty: Type, address: Value) -> Value {
        Value(ffi!(LLVMBuildLoad2(self.raw, ty.0, address.0, UNNAMED)))
    }

    pub fn store(&self, value: Value, address: Value) -> Value {
        Value(ffi!(LLVMBuildStore(self.raw, value.0, address.0)))
    }

    /// The address `bytes` after `address`.
    pub fn offset(&self, address: Value, bytes: u64) -> Value {
        if bytes == 0 {
            address
        } else {
            self.index(self.types.int(8), address, self.types.i64(bytes))
        }
    }

    /// The address of element `index` in an array of `element`s.
    pub fn index(&self, element: Type, address: Value, mut index: Value) -> Value {
        Value(ffi!(LLVMBuildInBoundsGEP2(
            self.raw,
            element.0,
            address.0,
            &mut index.0,
            1,
            UNNAMED
        )))
    }

    /// Like [`Builder::offset`], for a number of bytes that need not stay within the object.
    pub fn advance(&self, address: Value, mut bytes: Value) -> Value {
        let byte = self.types.int(8).0;
        Value(ffi!(LLVMBuildGEP2(
            self.raw,
            byte,
            address.0,
            &mut bytes.0,
            1,
            UNNAMED
        )))
    }

    pub fn binary(&self, opcode: Opcode, left: Value, right: Value) -> Value {
        Value(ffi!(LLVMBuildBinOp(
            self.raw, opcode, left.0, right.0, UNNAMED
        )))
    }

    pub fn cast(&self, opcode: Opcode, value: Value, to: Type) -> Value {
        Value(ffi!(LLVMBuildCast(
            self.raw, opcode, value.0, to.0, UNNAMED
        )))
    }

    pub fn compare(&self, predicate: Predicate, left: Value, right: Value) -> Value {
        Value(ffi!(LLVMBuildICmp(
            self.raw, predicate, left.0, right.0, UNNAMED
        )))
    }

    pub fn is_nonzero(&self, value: Value) -> Value {
        self.compare(Predicate::LLVMIntNE, value, value.ty().zero())
    }

    pub fn select(&self, condition: Value, yes: Value, no: Value) -> Value {
        Value(ffi!(LLVMBuildSelect(
            self.raw,
            condition.0,
            yes.0,
            no.0,
            UNNAMED
        )))
    }

    /// A `select` whose two choices are still poison.
    pub fn empty_select(&self, condition: Value, ty: Type) -> Value {
        // The builder would fold a choice between constants.
        let unknown = self.freeze(ty.poison());
        let select = self.select(condition, unknown, unknown);
        unknown.replace_all_uses(ty.poison());
        unknown.erase_instruction();
        select
    }

    pub fn freeze(&self, value: Value) -> Value {
        Value(ffi!(LLVMBuildFreeze(self.raw, value.0, UNNAMED)))
    }

    pub fn extract(&self, aggregate: Value, index: u32) -> Value {
        Value(ffi!(LLVMBuildExtractValue(
            self.raw,
            aggregate.0,
            index,
            UNNAMED
        )))
    }

    /// `aggregate` with `element` at `index`.
    pub fn replace(&self, aggregate: Value, index: u32, element: Value) -> Value {
        Value(ffi!(LLVMBuildInsertValue(
            self.raw,
            aggregate.0,
            element.0,
            index,
            UNNAMED
        )))
    }

    pub fn phi(&self, ty: Type) -> Value {
        Value(ffi!(LLVMBuildPhi(self.raw, ty.0, UNNAMED)))
    }

    /// Calls any pointer as a function that takes `arguments` and returns `result`.
    pub fn call(&self, result: Type, callee: Value, arguments: &[Value]) -> Value {
        let ty = result.function(
            &arguments
                .iter()
                .map(|argument| argument.ty())
                .collect::<Vec<_>>(),
        );
        self.call_as(ty, callee, arguments)
    }

    /// Like [`Builder::call`], going on to the first block or unwinding to the second.
    pub fn invoke(
        &self,
        result: Type,
        callee: Value,
        arguments: &[Value],
        [normal, pad]: [Block; 2],
    ) -> Value {
        let types: Vec<_> = arguments.iter().map(|argument| argument.ty()).collect();
        Value(ffi!(LLVMBuildInvoke2(
            self.raw,
            result.function(&types).0,
            callee.0,
            arguments.as_ptr().cast_mut().cast(),
            arguments.len() as u32,
            normal.0,
            pad.0,
            UNNAMED
        )))
    }

    fn call_as(&self, ty: Type, callee: Value, arguments: &[Value]) -> Value {
        let start = arguments.as_ptr().cast_mut().cast();
        Value(ffi!(LLVMBuildCall2(
            self.raw,
            ty.0,
            callee.0,
            start,
            arguments.len() as u32,
            UNNAMED
        )))
    }

    /// Calls a function with its own type and calling convention.
    pub fn call_function(&self, function: Value, arguments: &[Value]) -> Value {
        let call = self.call_as(function.content_type(), function, arguments);
        call.set_calling_convention(function.calling_convention());
        call
    }

    pub fn call_variadic(&self, function: Value, arguments: &[Value]) -> Value {
        Value(ffi!(LLVMBuildCall2(
            self.raw,
            function.content_type().0,
            function.0,
            arguments.as_ptr().cast_mut().cast(),
            arguments.len() as u32,
            UNNAMED
        )))
    }

    /// An integer with the bits of `value`, which is no aggregate.
    pub fn bits_of(&self, value: Value) -> Value {
        let (ty, bits) = (value.ty(), self.module.bits_of(value.ty()) as u32);
        let whole = self.types.int(bits);
        if ty.is_pointer() {
            return self.cast(Opcode::LLVMPtrToInt, value, whole);
        }
        if !ty.is_vector() || !ty.parts()[0].is_pointer() {
            return self.cast(Opcode::LLVMBitCast, value, whole);
        }
        let count = ffi!(LLVMGetVectorSize(ty.0));
        let words = Type(ffi!(LLVMVectorType(self.types.int(bits / count).0, count)));
        self.bits_of(self.cast(Opcode::LLVMPtrToInt, value, words))
    }

    pub fn call_intrinsic(&self, name: &str, overloads: &[Type], arguments: &[Value]) -> Value {
        let intrinsic = self.module.intrinsic(name, overloads);
        self.call(intrinsic.content_type().result(), intrinsic, arguments)
    }

    pub fn copy_bytes(&self, to: Value, from: Value, count: u64) {
        ffi!(LLVMBuildMemCpy(
            self.raw,
            to.0,
            1,
            from.0,
            1,
            self.types.i64(count).0
        ));
    }

    /// Copies between addresses that are aligned to a word.
    pub fn copy_words(&self, to: Value, from: Value, bytes: Value) {
        ffi!(LLVMBuildMemCpy(self.raw, to.0, 8, from.0, 8, bytes.0));
    }

    pub fn jump(&self, to: Block) -> Value {
        Value(ffi!(LLVMBuildBr(self.raw, to.0)))
    }

    pub fn branch(&self, condition: Value, yes: Block, no: Block) -> Value {
        Value(ffi!(LLVMBuildCondBr(self.raw, condition.0, yes.0, no.0)))
    }

    pub fn switch(&self, value: Value, default: Block) -> Value {
        Value(ffi!(LLVMBuildSwitch(self.raw, value.0, default.0, 4)))
    }

    /// Returns `value`, or nothing if it is the result of a call that has none.
    /// A jump to `address`, which has no destinations yet.
    pub fn jump_to(&self, address: Value) -> Value {
        Value(ffi!(LLVMBuildIndirectBr(self.raw, address.0, 1)))
    }

    pub fn ret(&self, value: Value) {
        if value.ty().is_void() {
            self.ret_void();
        } else {
            ffi!(LLVMBuildRet(self.raw, value.0));
        }
    }

    pub fn ret_void(&self) {
        ffi!(LLVMBuildRetVoid(self.raw));
    }

    pub fn unreachable(&self) {
        ffi!(LLVMBuildUnreachable(self.raw));
    }
}
