//! `float` and `double`, with SSE2 alone.

use iced_x86::Code::{self, *};

use super::shapes::{Shape, mask};
use super::state::{Form, Lowering, integer_test};
use crate::request::Result;
use crate::steps::Arithmetic::{self, *};
use crate::steps::Operand::{self, Number};
use crate::steps::{Class, Condition, Step, Test};

/// For a `float`, a `double`, and a vector of each.
pub(super) type Codes = [Code; 4];

pub(super) const SUM: Codes = [
    Addss_xmm_xmmm32,
    Addsd_xmm_xmmm64,
    Addps_xmm_xmmm128,
    Addpd_xmm_xmmm128,
];
pub(super) const DIFFERENCE: Codes = [
    Subss_xmm_xmmm32,
    Subsd_xmm_xmmm64,
    Subps_xmm_xmmm128,
    Subpd_xmm_xmmm128,
];
pub(super) const PRODUCT: Codes = [
    Mulss_xmm_xmmm32,
    Mulsd_xmm_xmmm64,
    Mulps_xmm_xmmm128,
    Mulpd_xmm_xmmm128,
];
pub(super) const QUOTIENT: Codes = [
    Divss_xmm_xmmm32,
    Divsd_xmm_xmmm64,
    Divps_xmm_xmmm128,
    Divpd_xmm_xmmm128,
];

pub(super) fn sign(bits: u32) -> u64 {
    1 << (bits - 1)
}

fn pick(bits: u32, [single, double]: [Code; 2]) -> Code {
    if bits == 32 { single } else { double }
}

impl Lowering<'_, '_> {
    pub fn float(&mut self, codes: Codes, bits: u32, left: Operand, right: Operand) -> Operand {
        let code = pick(bits, [codes[0], codes[1]]);
        self.compute(Class::Float, |to| Step::Float(to, code, left, right))
    }

    fn convert(&mut self, class: Class, code: Code, from: Operand) -> Operand {
        self.compute(class, |to| Step::Convert(to, code, from))
    }

    /// The same bits in another shape of their size.
    pub fn reinterpret(&mut self, from: Shape, to: Shape, value: Operand) -> Operand {
        if from.class() == to.class() {
            return value;
        }
        let moved = match value {
            Number(_) => value,
            _ => Operand::Temporary(self.copied(to.class(), value)),
        };
        match to {
            Shape::Integer(bits) => self.truncate(moved, bits),
            _ => moved,
        }
    }

    /// Applies `kind` to the bits of a float and an integer.
    pub fn change_bits(
        &mut self,
        kind: Arithmetic,
        bits: u32,
        value: Operand,
        other: Operand,
    ) -> Operand {
        let integer = self.reinterpret(Shape::Float(bits), Shape::Integer(bits), value);
        let changed = self.integer(kind, bits, integer, other);
        self.reinterpret(Shape::Integer(bits), Shape::Float(bits), changed)
    }

    pub fn copy_sign(&mut self, bits: u32, magnitude: Operand, signed: Operand) -> Operand {
        let signed = self.reinterpret(Shape::Float(bits), Shape::Integer(bits), signed);
        let sign_bit = self.integer(And, bits, signed, Number(sign(bits)));
        let magnitude = self.change_bits(And, bits, magnitude, Number(sign(bits) - 1));
        self.change_bits(Or, bits, magnitude, sign_bit)
    }

    pub fn square_root(&mut self, bits: u32, value: Operand) -> Operand {
        self.convert(
            Class::Float,
            pick(bits, [Sqrtss_xmm_xmmm32, Sqrtsd_xmm_xmmm64]),
            value,
        )
    }

    /// To the other of the two widths.
    pub fn resize(&mut self, from: u32, value: Operand) -> Operand {
        self.convert(
            Class::Float,
            pick(from, [Cvtss2sd_xmm_xmmm32, Cvtsd2ss_xmm_xmmm64]),
            value,
        )
    }

    /// Calls the function of the maths library that has this name for `double`.
    pub fn maths(&mut self, name: &str, bits: u32, operands: &[Operand]) -> Result<Operand> {
        let (shape, suffix) = (Shape::Float(bits), if bits == 32 { "f" } else { "" });
        let arguments: Vec<_> = operands.iter().map(|&each| (shape, each)).collect();
        Ok(self.call_library(&format!("{name}{suffix}"), &arguments, &[shape])?[0])
    }

    /// An unordered comparison sets the flags for "below" and "equal" both.
    pub fn compare_floats(
        &mut self,
        predicate: u8,
        bits: u32,
        left: Operand,
        right: Operand,
    ) -> Form {
        use Condition::*;
        let test = |condition, left, right| Test {
            condition,
            is_float: true,
            is_wide: bits == 64,
            left,
            right,
        };
        let mut join = |kind, conditions: [Condition; 2]| {
            let [first, second] =
                conditions.map(|each| self.settle(Form::Test(test(each, left, right))));
            self.integer(kind, 1, first, second).into()
        };
        // In LLVM's order: false, oeq, ogt, oge, olt, ole, one, ord, uno, ueq, ugt, uge, ult, ule, une, true.
        Form::Test(match predicate {
            0 => return Number(0).into(),
            1 => return join(And, [Equal, Ordered]),
            2 => test(Above, left, right),
            3 => test(AboveOrEqual, left, right),
            4 => test(Above, right, left),
            5 => test(AboveOrEqual, right, left),
            6 => test(NotEqual, left, right),
            7 => test(Ordered, left, right),
            8 => test(Unordered, left, right),
            9 => test(Equal, left, right),
            10 => test(Below, right, left),
            11 => test(BelowOrEqual, right, left),
            12 => test(Below, left, right),
            13 => test(BelowOrEqual, left, right),
            14 => return join(Or, [NotEqual, Unordered]),
            _ => return Number(1).into(),
        })
    }

    pub fn float_to_integer(
        &mut self,
        is_signed: bool,
        [from, to]: [u32; 2],
        value: Operand,
    ) -> Operand {
        let wide = pick(from, [Cvttss2si_r64_xmmm32, Cvttsd2si_r64_xmmm64]);
        if to < 32 || to == 32 && is_signed {
            let narrow = pick(from, [Cvttss2si_r32_xmmm32, Cvttsd2si_r32_xmmm64]);
            let result = self.convert(Class::Integer, narrow, value);
            return self.wrap(result, to);
        }
        let low = self.convert(Class::Integer, wide, value);
        if is_signed || to < 64 {
            return self.truncate(low, to);
        }
        // From 2^63 on, the first conversion gives that very number, and a second gives the rest.
        let half = match from {
            32 => (sign(64) as f32).to_bits().into(),
            _ => (sign(64) as f64).to_bits(),
        };
        let excess = self.float(DIFFERENCE, from, value, Number(half));
        let excess = self.convert(Class::Integer, wide, excess);
        let is_large = self.word(ShiftRightSigned, low, Number(63));
        let excess = self.word(And, excess, is_large);
        self.word(Or, low, excess)
    }

    pub fn integer_to_float(
        &mut self,
        is_signed: bool,
        [from, to]: [u32; 2],
        mut value: Operand,
    ) -> Operand {
        let code = pick(to, [Cvtsi2ss_xmm_rm64, Cvtsi2sd_xmm_rm64]);
        if is_signed {
            value = self.extend_sign(value, from, true);
        }
        if is_signed || from < 64 {
            return self.convert(Class::Float, code, value);
        }
        // A large number is halved first. Its last bit stays, for the rounding.
        let is_large = integer_test(Condition::Less, 64, value, Number(0));
        let (half, odd) = (
            self.word(ShiftRight, value, Number(1)),
            self.word(And, value, Number(1)),
        );
        let half = self.word(Or, half, odd);
        let fitting = self.choose(Class::Integer, is_large, half, value);
        let converted = self.convert(Class::Float, code, fitting);
        let doubled = self.float(SUM, to, converted, converted);
        self.choose(Class::Float, is_large, doubled, converted)
    }

    /// `llvm.is.fpclass`. Each class is a range of bit patterns.
    pub fn is_in_classes(&mut self, bits: u32, value: Operand, classes: u64) -> Operand {
        let normal: u64 = 1
            << if bits == 32 {
                f32::MANTISSA_DIGITS - 1
            } else {
                f64::MANTISSA_DIGITS - 1
            };
        let (minus, infinite) = (sign(bits), sign(bits) - normal);
        let magnitudes = [0..1, 1..normal, normal..infinite, infinite..infinite + 1];
        let quiet = infinite + normal / 2;
        let signed = self.reinterpret(Shape::Float(bits), Shape::Integer(bits), value);
        let unsigned = self.word(And, signed, Number(minus - 1));
        let not_numbers = [infinite + 1..quiet, quiet..minus].map(|range| (unsigned, 0, range));
        let negatives = magnitudes
            .clone()
            .into_iter()
            .rev()
            .map(|range| (signed, minus, range));
        let all = not_numbers
            .into_iter()
            .chain(negatives)
            .chain(magnitudes.map(|range| (signed, 0, range)));
        let mut found = Number(0);
        for (_, (pattern, start, range)) in all
            .enumerate()
            .filter(|(index, _)| classes >> index & 1 == 1)
        {
            let within = self.integer(
                Subtract,
                bits,
                pattern,
                Number((start + range.start) & mask(bits)),
            );
            let test = integer_test(
                Condition::Below,
                bits,
                within,
                Number(range.end - range.start),
            );
            found = self.choose(Class::Integer, test, Number(1), found);
        }
        found
    }
}
