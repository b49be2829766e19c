//! What all values have in common.

use std::ffi::{c_char, c_void};

use llvm_sys::LLVMValueKind as Kind;
use llvm_sys::core::*;
use llvm_sys::prelude::*;

use crate::{Block, Type, Value, borrowed_bytes, borrowed_text, shim, take_message, walk};

impl Value {
    /// # Safety
    /// `raw` must be a live value.
    pub unsafe fn from_raw(raw: LLVMValueRef) -> Self {
        Self(raw)
    }

    pub(crate) fn optional(raw: LLVMValueRef) -> Option<Self> {
        (!raw.is_null()).then_some(Self(raw))
    }

    pub fn raw(self) -> LLVMValueRef {
        self.0
    }

    /// A number that no other live value has.
    pub fn identity(self) -> u64 {
        self.0 as u64
    }

    pub fn ty(self) -> Type {
        Type(ffi!(LLVMTypeOf(self.0)))
    }

    pub fn name(self) -> String {
        String::from_utf8_lossy(&self.name_bytes()).into_owned()
    }

    pub fn name_bytes(self) -> Vec<u8> {
        self.borrowed_name().to_vec()
    }

    /// It lasts until the value is renamed.
    pub fn borrowed_name<'a>(self) -> &'a [u8] {
        let mut length = 0;
        let start = ffi!(LLVMGetValueName2(self.0, &mut length));
        borrowed_bytes(start, length)
    }

    /// LLVM adds a suffix if the name is taken.
    pub fn set_name(self, name: impl AsRef<[u8]>) {
        let name = name.as_ref();
        ffi!(LLVMSetValueName2(self.0, name.as_ptr().cast(), name.len()));
    }

    pub fn print(self) -> String {
        take_message(ffi!(LLVMPrintValueToString(self.0)))
    }

    /// For each of `values`, which belong to this function: its name, and its text if it is an
    /// instruction.
    pub fn print_all(self, values: &[Value]) -> Vec<(String, String)> {
        extern "C" fn report(texts: *mut c_void, start: *const c_char, length: usize) {
            // SAFETY: the listener is the vector below, which nothing else uses during the call.
            let texts = unsafe { &mut *texts.cast::<Vec<String>>() };
            texts.push(borrowed_text(start, length));
        }
        let mut texts = Vec::<String>::new();
        let listener = (&raw mut texts).cast();
        ffi!(shim::alacarte_print_values(
            self.0,
            values.as_ptr(),
            values.len(),
            report,
            listener
        ));
        let mut texts = texts.into_iter();
        std::iter::from_fn(|| texts.next().zip(texts.next())).collect()
    }

    pub fn kind(self) -> Kind {
        ffi!(LLVMGetValueKind(self.0))
    }

    pub fn is_instruction(self) -> bool {
        self.kind() == Kind::LLVMInstructionValueKind
    }

    pub fn is_argument(self) -> bool {
        self.kind() == Kind::LLVMArgumentValueKind
    }

    pub fn is_function(self) -> bool {
        self.kind() == Kind::LLVMFunctionValueKind
    }

    pub fn is_variable(self) -> bool {
        self.kind() == Kind::LLVMGlobalVariableValueKind
    }

    pub fn is_assembly(self) -> bool {
        self.kind() == Kind::LLVMInlineAsmValueKind
    }

    /// Whether this is a `blockaddress`.
    pub fn is_label(self) -> bool {
        self.kind() == Kind::LLVMBlockAddressValueKind
    }

    pub fn is_global(self) -> bool {
        !ffi!(LLVMIsAGlobalValue(self.0)).is_null()
    }

    pub fn is_constant(self) -> bool {
        ffi!(LLVMIsConstant(self.0)) != 0
    }

    /// Whether this is a constant that is, or contains, undef or poison.
    pub fn is_undefined(self) -> bool {
        self.is_constant() && ffi!(shim::alacarte_is_undefined(self.0))
    }

    pub fn as_block(self) -> Option<Block> {
        (self.kind() == Kind::LLVMBasicBlockValueKind)
            .then(|| Block(ffi!(LLVMValueAsBasicBlock(self.0))))
    }

    /// The value of an integer constant of at most 64 bits.
    pub fn as_integer(self) -> Option<u64> {
        (self.kind() == Kind::LLVMConstantIntValueKind && self.ty().bits()? <= 64)
            .then(|| ffi!(LLVMConstIntGetZExtValue(self.0)))
    }

    /// An element of a constant aggregate.
    pub fn element(self, index: u32) -> Option<Value> {
        Self::optional(ffi!(LLVMGetAggregateElement(self.0, index)))
    }

    /// Of an instruction or a constant.
    pub fn operand_count(self) -> u32 {
        ffi!(LLVMGetNumOperands(self.0)).max(0) as u32
    }

    pub fn operand(self, index: u32) -> Value {
        Self(ffi!(LLVMGetOperand(self.0, index)))
    }

    pub fn operands(self) -> impl Iterator<Item = Value> {
        (0..self.operand_count()).map(move |index| self.operand(index))
    }

    pub fn set_operand(self, index: u32, value: Value) {
        ffi!(LLVMSetOperand(self.0, index, value.0));
    }

    /// One for each use. Plain constants, such as numbers, do not know their users.
    pub fn users(self) -> impl Iterator<Item = Value> {
        walk(ffi!(LLVMGetFirstUse(self.0)), LLVMGetNextUse).map(|raw| Self(ffi!(LLVMGetUser(raw))))
    }

    pub fn is_used(self) -> bool {
        !ffi!(LLVMGetFirstUse(self.0)).is_null()
    }

    pub fn replace_all_uses(self, replacement: Value) {
        ffi!(LLVMReplaceAllUsesWith(self.0, replacement.0));
    }

    /// Whether anything but its function's own instructions could learn this pointer.
    pub fn may_be_captured(self) -> bool {
        ffi!(shim::alacarte_may_be_captured(self.0))
    }

    /// Gives a pointer parameter the attribute `captures`, if its function at most returns it.
    pub fn infer_captures(self) {
        ffi!(shim::alacarte_infer_captures(self.0));
    }

    /// Of a global, a load, a store or an `alloca`.
    pub fn alignment(self) -> u32 {
        ffi!(LLVMGetAlignment(self.0))
    }

    pub fn set_alignment(self, bytes: u32) {
        ffi!(LLVMSetAlignment(self.0, bytes));
    }
}
