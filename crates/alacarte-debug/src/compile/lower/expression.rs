//! Spells a value as a DWARF expression over the values that are at hand.
//!
//! DWARF computes in 64 bits. Of a narrower value only the low bits are right, so an operation that
//! looks at the others extends its operand first. A debugger reads the low bits of the result.

use alacarte_ir::{Opcode, Predicate, Value};
use gimli::constants::*;

use crate::analysis::scalar::integer_bits;

#[derive(Clone, Default, PartialEq)]
pub struct Expression {
    pub leaves: Vec<Value>,
    pub operations: Vec<u64>,
}

/// LLVM's operation that pushes one of the leaves.
pub const LEAF: u64 = 0x1005;
const FRAGMENT: u64 = 0x1000;
/// Deeper expressions are rare, and the search for them is exponential.
const DEEPEST: u32 = 5;

impl Expression {
    pub fn direct(value: Value) -> Self {
        Self {
            leaves: vec![value],
            operations: Vec::new(),
        }
    }

    pub fn in_memory(address: Value, offset: u64) -> Self {
        let step = (offset != 0).then_some([DW_OP_plus_uconst.0.into(), offset]);
        Self {
            leaves: vec![address],
            operations: step
                .into_iter()
                .flatten()
                .chain([DW_OP_deref.0.into()])
                .collect(),
        }
    }

    pub fn is_known(&self) -> bool {
        !self.leaves.is_empty()
    }

    /// The memory that this points to.
    pub fn pointee(mut self) -> Self {
        let [constant, plus, deref] =
            [DW_OP_constu, DW_OP_plus, DW_OP_deref].map(|each| u64::from(each.0));
        match (&self.leaves[..], &self.operations[..]) {
            (&[base], &[LEAF, 0, first, offset, second, _])
                if [first, second] == [constant, plus] =>
            {
                Self::in_memory(base, offset)
            }
            ([_], operations) if operations.last().is_none_or(|&last| last == deref) => {
                self.operations.push(deref);
                self
            }
            _ => Self::default(),
        }
    }

    /// The same, as these bits of a larger variable.
    pub fn fragment(mut self, start: u64, bits: u64) -> Self {
        self.operations.extend([FRAGMENT, start, bits]);
        self
    }

    pub fn of(value: Value, is_at_hand: impl Fn(Value) -> bool) -> Option<Self> {
        // An address is usually folded into its users, and then is never in a register.
        if value.is(Opcode::LLVMGetElementPtr)
            && let Some(spelled) = Self::spell(value, &|leaf| leaf != value && is_at_hand(leaf))
        {
            return Some(spelled);
        }
        if is_at_hand(value) {
            Some(Self::direct(value))
        } else {
            Self::spell(value, &is_at_hand)
        }
    }

    fn spell(value: Value, is_at_hand: &dyn Fn(Value) -> bool) -> Option<Self> {
        let mut speller = Speller {
            expression: Self::default(),
            is_at_hand,
        };
        speller.value(value, 0)?;
        if let ([leaf], [LEAF, _]) = (
            &speller.expression.leaves[..],
            &speller.expression.operations[..],
        ) {
            return Some(Self::direct(*leaf));
        }
        speller.operation(DW_OP_stack_value);
        Some(speller.expression).filter(|expression| !expression.leaves.is_empty())
    }
}

struct Speller<'a> {
    expression: Expression,
    is_at_hand: &'a dyn Fn(Value) -> bool,
}

impl Speller<'_> {
    fn value(&mut self, value: Value, depth: u32) -> Option<()> {
        use Opcode::*;
        integer_bits(value.ty())?;
        if let Some(number) = value.as_integer() {
            self.number(number);
            return Some(());
        }
        if !value.is_constant() && (self.is_at_hand)(value) {
            self.leaf(value);
            return Some(());
        }
        if depth == DEEPEST {
            return None;
        }
        let depth = depth + 1;
        let (operation, extension) = match value.opcode()? {
            LLVMTrunc | LLVMPtrToInt => return self.value(value.operand(0), depth),
            LLVMZExt | LLVMIntToPtr => return self.operand(value, 0, Extension::Zero, depth),
            LLVMSExt => return self.operand(value, 0, Extension::Sign, depth),
            LLVMGetElementPtr => return self.address(value, depth),
            LLVMAdd => (DW_OP_plus, Extension::Any),
            LLVMSub => (DW_OP_minus, Extension::Any),
            LLVMMul => (DW_OP_mul, Extension::Any),
            LLVMAnd => (DW_OP_and, Extension::Any),
            LLVMOr => (DW_OP_or, Extension::Any),
            LLVMXor => (DW_OP_xor, Extension::Any),
            LLVMShl => (DW_OP_shl, Extension::Zero),
            LLVMLShr => (DW_OP_shr, Extension::Zero),
            LLVMAShr => return self.signed_shift(value, depth),
            LLVMICmp => match value.comparison() {
                Predicate::LLVMIntEQ => (DW_OP_eq, Extension::Zero),
                Predicate::LLVMIntNE => (DW_OP_ne, Extension::Zero),
                _ => return None,
            },
            _ => return None,
        };
        self.operand(value, 0, extension, depth)?;
        self.operand(value, 1, extension, depth)?;
        self.operation(operation);
        Some(())
    }

    /// lldb knows no signed values, so the shift is made with the sign bit flipped.
    fn signed_shift(&mut self, shift: Value, depth: u32) -> Option<()> {
        let sign = 1 << (integer_bits(shift.ty())? - 1);
        self.operand(shift, 0, Extension::Zero, depth)?;
        self.apply(DW_OP_xor, sign);
        self.operand(shift, 1, Extension::Zero, depth)?;
        self.operation(DW_OP_shr);
        self.number(sign);
        self.operand(shift, 1, Extension::Zero, depth)?;
        self.operation(DW_OP_shr);
        self.operation(DW_OP_minus);
        Some(())
    }

    fn address(&mut self, address: Value, depth: u32) -> Option<()> {
        let (offset, scaled) = address.address_terms()?;
        self.value(address.operand(0), depth)?;
        if let Some((index, scale)) = scaled {
            self.extended(index, Extension::Sign, depth)?;
            self.apply(DW_OP_mul, scale);
            self.operation(DW_OP_plus);
        }
        self.apply(DW_OP_plus, offset);
        Some(())
    }

    fn operand(&mut self, user: Value, index: u32, extension: Extension, depth: u32) -> Option<()> {
        self.extended(user.operand(index), extension, depth)
    }

    fn extended(&mut self, value: Value, extension: Extension, depth: u32) -> Option<()> {
        self.value(value, depth)?;
        let spare = u64::from(64 - integer_bits(value.ty())?);
        match extension {
            Extension::Zero if spare > 0 && !value.is_constant() => {
                self.apply(DW_OP_and, u64::MAX >> spare)
            }
            Extension::Sign if spare > 0 => {
                self.apply(DW_OP_and, u64::MAX >> spare);
                self.apply(DW_OP_xor, 1 << (63 - spare));
                self.apply(DW_OP_minus, 1 << (63 - spare));
            }
            _ => {}
        }
        Some(())
    }

    fn leaf(&mut self, value: Value) {
        let leaves = &mut self.expression.leaves;
        let index = leaves
            .iter()
            .position(|&leaf| leaf == value)
            .unwrap_or_else(|| {
                leaves.push(value);
                leaves.len() - 1
            });
        self.expression.operations.extend([LEAF, index as u64]);
    }

    fn apply(&mut self, operation: DwOp, number: u64) {
        self.number(number);
        self.operation(operation);
    }

    fn number(&mut self, number: u64) {
        self.expression
            .operations
            .extend([DW_OP_constu.0.into(), number]);
    }

    fn operation(&mut self, operation: DwOp) {
        self.expression.operations.push(operation.0.into());
    }
}

#[derive(Clone, Copy)]
enum Extension {
    Any,
    Zero,
    Sign,
}
