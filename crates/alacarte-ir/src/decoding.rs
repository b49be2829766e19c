//! What a back end of our own must know of instructions and constants.

use std::ffi::{c_char, c_int};

use llvm_sys::core::*;
use llvm_sys::prelude::{LLVMModuleRef, LLVMValueRef};
pub use llvm_sys::{
    LLVMAtomicOrdering as Ordering, LLVMAtomicRMWBinOp as Update, LLVMValueKind as ValueKind,
};

use crate::{ModuleRef, Opcode, Type, Value, borrowed_text};

unsafe extern "C" {
    fn alacarte_convention(
        owner: LLVMValueRef,
        module: LLVMModuleRef,
        index: c_int,
        convention: *mut Convention,
    );
    fn alacarte_special_attribute(owner: LLVMValueRef, length: *mut usize) -> *const c_char;
    fn alacarte_address_strides(
        address: LLVMValueRef,
        module: LLVMModuleRef,
        strides: *mut u64,
    ) -> u64;
}

/// What attributes say of how an argument or a result is passed.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct Convention {
    pub copied_bytes: u64,
    pub copied_alignment: u64,
    /// `byval`
    pub is_copied: bool,
    pub extends_sign: bool,
    pub extends_zero: bool,
    /// `sret`
    pub is_result_address: bool,
    /// It has a place of its own, as `nest` and `swifterror` do.
    pub is_special: bool,
}

impl ModuleRef {
    /// For a parameter of a function or an argument of a call, or with `None` for the result.
    pub fn convention(self, owner: Value, index: Option<u32>) -> Convention {
        let (mut found, index) = (Convention::default(), index.map_or(-1, |at| at as c_int));
        ffi!(alacarte_convention(owner.0, self.0, index, &mut found));
        found
    }

    /// The bytes that the constant indices of a scalar `getelementptr` add. `strides` gets the bytes
    /// for one step of each index, or zero for a constant one.
    pub fn address_strides(self, address: Value, strides: &mut Vec<u64>) -> u64 {
        strides.resize(address.operand_count() as usize - 1, 0);
        let strides = strides.as_mut_ptr();
        ffi!(alacarte_address_strides(address.0, self.0, strides))
    }
}

impl Type {
    /// Of a vector or an array.
    pub fn element_and_count(self) -> (Type, u64) {
        let count = match self.is_array() {
            true => ffi!(LLVMGetArrayLength2(self.0)),
            false => ffi!(LLVMGetVectorSize(self.0)).into(),
        };
        (Type(ffi!(LLVMGetElementType(self.0))), count)
    }
}

impl Value {
    /// An attribute of a function or a call that asks for more than an ordinary frame.
    pub fn special_attribute(self) -> Option<String> {
        let mut length = 0;
        let name = ffi!(alacarte_special_attribute(self.0, &mut length));
        (length > 0).then(|| borrowed_text(name, length))
    }

    /// Of a constant expression.
    pub fn constant_opcode(self) -> Opcode {
        ffi!(LLVMGetConstOpcode(self.0))
    }

    /// The bits of a floating-point constant that has this many.
    pub fn float_bits(self, width: u32) -> Option<u64> {
        let integer = self.ty().types().int(width);
        Value(ffi!(LLVMConstBitCast(self.0, integer.0))).as_integer()
    }

    /// The value for which a `switch` takes the successor with this index, from 1.
    pub fn case_value(self, successor: u32) -> Value {
        Value(ffi!(LLVMGetSwitchCaseValue(self.0, successor)))
    }

    /// Of an `extractvalue` or an `insertvalue`.
    pub fn indices<'a>(self) -> &'a [u32] {
        let count = ffi!(LLVMGetNumIndices(self.0)) as usize;
        ffi!(std::slice::from_raw_parts(LLVMGetIndices(self.0), count))
    }

    /// The lane that a `shufflevector` puts in `lane`, unless that is poison.
    pub fn shuffled_lane(self, lane: u32) -> Option<u32> {
        u32::try_from(ffi!(LLVMGetMaskValue(self.0, lane))).ok()
    }

    /// Of a load, a store or a fence.
    pub fn ordering(self) -> Ordering {
        ffi!(LLVMGetOrdering(self.0))
    }

    /// Of an `atomicrmw`.
    pub fn update(self) -> Update {
        ffi!(LLVMGetAtomicRMWBinOp(self.0))
    }

    /// Of a `landingpad`.
    pub fn is_cleanup(self) -> bool {
        ffi!(LLVMIsCleanup(self.0)) != 0
    }

    /// Of a call.
    pub fn argument_count(self) -> u32 {
        ffi!(LLVMGetNumArgOperands(self.0))
    }

    /// Of a call.
    pub fn has_bundles(self) -> bool {
        ffi!(LLVMGetNumOperandBundles(self.0)) != 0
    }

    /// The text and the constraints of inline assembly.
    pub fn assembly_text(self) -> (String, String) {
        let (mut first, mut second) = (0, 0);
        let text = ffi!(LLVMGetInlineAsmAsmString(self.0, &mut first));
        let constraints = ffi!(LLVMGetInlineAsmConstraintString(self.0, &mut second));
        (
            borrowed_text(text, first),
            borrowed_text(constraints, second),
        )
    }
}
