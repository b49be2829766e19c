//! Integers of 1 to 64 bits.

use super::shapes::mask;
use super::state::{Lowering, integer_test};
use crate::steps::Arithmetic::{self, *};
use crate::steps::Operand::{self, Number};
use crate::steps::{Class, Condition, Extension, Step, Test};

/// By LLVM's number for the predicate, from `eq` on.
const CONDITIONS: [Condition; 10] = {
    use Condition::*;
    [
        Equal,
        NotEqual,
        Above,
        AboveOrEqual,
        Below,
        BelowOrEqual,
        Greater,
        GreaterOrEqual,
        Less,
        LessOrEqual,
    ]
};
const FIRST_PREDICATE: u8 = 32;

pub(super) fn condition(predicate: u8) -> Condition {
    CONDITIONS[usize::from(predicate - FIRST_PREDICATE)]
}

impl Lowering<'_, '_> {
    fn step(&mut self, kind: Arithmetic, is_wide: bool, left: Operand, right: Operand) -> Operand {
        self.compute(Class::Integer, |to| Step::Integer {
            to,
            kind,
            is_wide,
            left,
            right,
        })
    }

    /// An operation on 64 bits.
    pub fn word(&mut self, kind: Arithmetic, left: Operand, right: Operand) -> Operand {
        self.step(kind, true, left, right)
    }

    pub fn truncate(&mut self, value: Operand, bits: u32) -> Operand {
        let extension = Extension {
            bits,
            is_signed: false,
            is_wide: false,
        };
        match value {
            _ if bits == 64 => value,
            Number(number) => Number(number & mask(bits)),
            _ => self.compute(Class::Integer, |to| Step::Extend(to, value, extension)),
        }
    }

    /// To 64 bits, or else to 32.
    pub fn extend_sign(&mut self, value: Operand, bits: u32, is_wide: bool) -> Operand {
        let (extension, total) = (
            Extension {
                bits,
                is_signed: true,
                is_wide,
            },
            if is_wide { 64 } else { 32 },
        );
        match value {
            _ if bits == total => value,
            Number(number) => {
                Number(((number << (64 - bits)) as i64 >> (64 - bits)) as u64 & mask(total))
            }
            _ => self.compute(Class::Integer, |to| Step::Extend(to, value, extension)),
        }
    }

    /// Of the result of a step that is as wide as `bits` need.
    pub fn wrap(&mut self, value: Operand, bits: u32) -> Operand {
        if bits == 32 {
            value
        } else {
            self.truncate(value, bits)
        }
    }

    pub fn integer(
        &mut self,
        kind: Arithmetic,
        bits: u32,
        mut left: Operand,
        mut right: Operand,
    ) -> Operand {
        let is_wide = bits > 32;
        let divides_signed = matches!(
            kind,
            Quotient { is_signed: true } | Remainder { is_signed: true }
        );
        if divides_signed {
            right = self.extend_sign(right, bits, is_wide);
        }
        if divides_signed || kind == ShiftRightSigned {
            left = self.extend_sign(left, bits, is_wide);
        }
        let result = match (kind, right) {
            (Quotient { is_signed: false }, Number(power)) if power.is_power_of_two() => {
                self.step(ShiftRight, is_wide, left, Number(power.ilog2().into()))
            }
            (Remainder { is_signed: false }, Number(power)) if power.is_power_of_two() => {
                self.step(And, is_wide, left, Number(power - 1))
            }
            _ => self.step(kind, is_wide, left, right),
        };
        match divides_signed
            || matches!(
                kind,
                Add | Subtract | Multiply | ShiftLeft | ShiftRightSigned
            ) {
            true => self.wrap(result, bits),
            false => result,
        }
    }

    pub fn compare(
        &mut self,
        condition: Condition,
        bits: u32,
        left: Operand,
        right: Operand,
    ) -> Test {
        let is_signed = condition as u8 >= Condition::Less as u8;
        let [left, right] = [left, right].map(|each| match is_signed {
            true => self.extend_sign(each, bits, bits > 32),
            false => each,
        });
        integer_test(condition, bits, left, right)
    }

    pub fn choose(&mut self, class: Class, test: Test, yes: Operand, no: Operand) -> Operand {
        self.compute(class, |to| Step::Select(to, test, yes, no))
    }

    /// The left operand if it meets the condition, and else the right one.
    pub fn extreme(
        &mut self,
        condition: Condition,
        bits: u32,
        left: Operand,
        right: Operand,
    ) -> Operand {
        let test = self.compare(condition, bits, left, right);
        self.choose(Class::Integer, test, left, right)
    }

    pub fn leading_zeros(&mut self, bits: u32, value: Operand) -> Operand {
        let highest = self.word(HighestBit, value, Number(u64::MAX));
        self.word(Subtract, Number((bits - 1).into()), highest)
    }

    pub fn count_ones(&mut self, mut value: Operand) -> Operand {
        // Each round adds neighbouring counts, which then take twice the bits.
        for (width, kept) in [(1, u64::MAX / 3), (2, u64::MAX / 5), (4, u64::MAX / 17)] {
            let shifted = self.word(ShiftRight, value, Number(width));
            let [even, odd] = [value, shifted].map(|half| self.word(And, half, Number(kept)));
            value = self.word(Add, even, odd);
        }
        let sums = self.word(Multiply, value, Number(u64::MAX / 255));
        self.word(ShiftRight, sums, Number(56))
    }

    pub fn swap_bytes(&mut self, bits: u32, value: Operand) -> Operand {
        let swapped = self.compute(Class::Integer, |to| Step::SwapBytes(to, value));
        self.word(ShiftRight, swapped, Number((64 - bits).into()))
    }

    /// `llvm.fshl`, or else `llvm.fshr`. The half that leaves goes in two shifts, so that it can all leave.
    pub fn funnel(
        &mut self,
        is_left: bool,
        bits: u32,
        [high, low, amount]: [Operand; 3],
    ) -> Operand {
        let amount = self.word(Remainder { is_signed: false }, amount, Number(bits.into()));
        let rest = self.word(Subtract, Number((bits - 1).into()), amount);
        let (halves, shifts) = match is_left {
            true => ([high, low], [ShiftLeft, ShiftRight]),
            false => ([low, high], [ShiftRight, ShiftLeft]),
        };
        let staying = self.word(shifts[0], halves[0], amount);
        let leaving = self.word(shifts[1], halves[1], Number(1));
        let leaving = self.word(shifts[1], leaving, rest);
        let both = self.word(Or, staying, leaving);
        self.truncate(both, bits)
    }

    /// The wrapped result of an `Add`, a `Subtract` or a `Multiply`, and whether it has overflowed.
    pub fn checked(
        &mut self,
        kind: Arithmetic,
        is_signed: bool,
        bits: u32,
        operands: [Operand; 2],
    ) -> (Operand, Test) {
        let [left, right] = operands;
        let result = self.integer(kind, bits, left, right);
        let test = match (kind, is_signed) {
            (Add, false) => integer_test(Condition::Below, bits, result, left),
            (Subtract, false) => integer_test(Condition::Below, bits, left, right),
            (Multiply, _) => {
                // With one factor at the top of a word, the upper word of the product is all that does not fit.
                let [right, own] = [right, result].map(|each| match is_signed {
                    true => self.extend_sign(each, bits, true),
                    false => each,
                });
                let left = self.word(ShiftLeft, left, Number((64 - bits).into()));
                let excess = self.word(HighProduct { is_signed }, left, right);
                let expected = if is_signed {
                    self.word(ShiftRightSigned, own, Number(63))
                } else {
                    Number(0)
                };
                integer_test(Condition::NotEqual, 64, excess, expected)
            }
            _ => {
                let changed = self.word(Xor, result, left);
                let opposed = self.word(Xor, if kind == Add { result } else { left }, right);
                let both = self.word(And, changed, opposed);
                integer_test(Condition::AboveOrEqual, 64, both, Number(1 << (bits - 1)))
            }
        };
        (result, test)
    }

    pub fn saturated(
        &mut self,
        kind: Arithmetic,
        is_signed: bool,
        bits: u32,
        operands: [Operand; 2],
    ) -> Operand {
        let (result, overflows) = self.checked(kind, is_signed, bits, operands);
        let limit = match (is_signed, kind) {
            (false, Add) => Number(mask(bits)),
            (false, _) => Number(0),
            (true, _) => {
                let is_negative = self.word(ShiftRight, operands[0], Number((bits - 1).into()));
                self.word(Add, is_negative, Number(mask(bits) >> 1))
            }
        };
        self.choose(Class::Integer, overflows, limit, result)
    }
}
