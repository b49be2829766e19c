//! The `deopt` operand bundles of calls, and what calls may do to memory.

use std::ops::Range;

use llvm_sys::LLVMTailCallKind::{LLVMTailCallKindNone, LLVMTailCallKindTail};
use llvm_sys::core::{LLVMGetNumArgOperands, LLVMSetTailCallKind};
use llvm_sys::prelude::LLVMValueRef;

use crate::{Opcode, Value};

unsafe extern "C" {
    fn alacarte_bundle(value: LLVMValueRef, range: *mut [u32; 2]) -> bool;
    fn alacarte_set_bundle(
        call: LLVMValueRef,
        operands: *const Value,
        count: usize,
    ) -> LLVMValueRef;
    fn alacarte_writes_unseen_memory(call: LLVMValueRef) -> bool;
    fn alacarte_limit_effects(function: LLVMValueRef, writes_arguments: bool);
    fn alacarte_sees_frame(call: LLVMValueRef) -> bool;
}

/// What a function may do to the memory that the module can name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    ReadsAll,
    ChangesArguments,
}

impl Value {
    /// The calls in a function whose callee is a function, each with that.
    pub fn direct_calls(self) -> impl Iterator<Item = (Value, Value)> {
        let calls = self
            .instructions()
            .filter_map(|call| Some((call, call.callee()?)));
        calls.filter(|(_, callee)| callee.is_function())
    }

    /// The indices of the operands of a call's bundle. `None` for any value without one.
    pub fn bundle(self) -> Option<Range<u32>> {
        let mut range = [0; 2];
        ffi!(alacarte_bundle(self.0, &mut range)).then(|| range[0]..range[1])
    }

    /// Erases this call, and returns the one that takes its place. No operands mean no bundle.
    pub fn with_bundle(self, operands: &[Value]) -> Value {
        Value(ffi!(alacarte_set_bundle(
            self.0,
            operands.as_ptr(),
            operands.len()
        )))
    }

    /// What a call passes.
    pub fn call_arguments(self) -> impl Iterator<Item = Value> {
        self.operands()
            .take(ffi!(LLVMGetNumArgOperands(self.0)) as usize)
    }

    /// What this calls, unless that is an intrinsic or inline assembly.
    pub fn real_callee(self) -> Option<Value> {
        (self.callee()).filter(|callee| !callee.is_intrinsic() && !callee.is_assembly())
    }

    /// Whether a call may write memory that the module cannot name.
    pub fn writes_unseen_memory(self) -> bool {
        ffi!(alacarte_writes_unseen_memory(self.0))
    }

    /// Says what a function may do besides changing memory that the module cannot name.
    pub fn limit_effects(self, reach: Reach) {
        ffi!(alacarte_limit_effects(
            self.0,
            reach == Reach::ChangesArguments
        ));
    }

    /// Whether the callee of a `call` can reach the caller's stack.
    pub fn sees_frame(self) -> bool {
        ffi!(alacarte_sees_frame(self.0))
    }

    /// Sets or clears `tail`, on a `call` that is free to be either.
    pub fn set_tail(self, is_tail: bool) {
        let kinds = [LLVMTailCallKindNone, LLVMTailCallKindTail];
        if self.is(Opcode::LLVMCall)
            && kinds.contains(&ffi!(llvm_sys::core::LLVMGetTailCallKind(self.0)))
        {
            ffi!(LLVMSetTailCallKind(self.0, kinds[usize::from(is_tail)]));
        }
    }
}
