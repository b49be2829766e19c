//! Steps that compute.

use iced_x86::Code::{self, *};
use iced_x86::Instruction;
use iced_x86::Register::{self, CL, EDX, RAX, RCX, RDX, XMM14, XMM15};

use super::assembler::{Argument, Label, at, indexed, part};
use super::state::{Encoder, Place, immediate};
use crate::allocate::is_float;
use crate::steps::{Arithmetic, Extension, Operand, Temporary, Test};

/// By condition: a jump, a `set` and a `cmov`.
const CONDITIONAL: [[Code; 3]; 12] = [
    [Jb_rel32_64, Setb_rm8, Cmovb_r64_rm64],
    [Jae_rel32_64, Setae_rm8, Cmovae_r64_rm64],
    [Je_rel32_64, Sete_rm8, Cmove_r64_rm64],
    [Jne_rel32_64, Setne_rm8, Cmovne_r64_rm64],
    [Jbe_rel32_64, Setbe_rm8, Cmovbe_r64_rm64],
    [Ja_rel32_64, Seta_rm8, Cmova_r64_rm64],
    [Jp_rel32_64, Setp_rm8, Cmovp_r64_rm64],
    [Jnp_rel32_64, Setnp_rm8, Cmovnp_r64_rm64],
    [Jl_rel32_64, Setl_rm8, Cmovl_r64_rm64],
    [Jge_rel32_64, Setge_rm8, Cmovge_r64_rm64],
    [Jle_rel32_64, Setle_rm8, Cmovle_r64_rm64],
    [Jg_rel32_64, Setg_rm8, Cmovg_r64_rm64],
];

/// For 32 and for 64 bits: with a register or memory, with a byte, and with a larger number.
pub(super) type Forms = [[Code; 3]; 2];

pub(super) const ADD: Forms = [
    [Add_r32_rm32, Add_rm32_imm8, Add_rm32_imm32],
    [Add_r64_rm64, Add_rm64_imm8, Add_rm64_imm32],
];
pub(super) const SUBTRACT: Forms = [
    [Sub_r32_rm32, Sub_rm32_imm8, Sub_rm32_imm32],
    [Sub_r64_rm64, Sub_rm64_imm8, Sub_rm64_imm32],
];
pub(super) const AND: Forms = [
    [And_r32_rm32, And_rm32_imm8, And_rm32_imm32],
    [And_r64_rm64, And_rm64_imm8, And_rm64_imm32],
];
const OR: Forms = [
    [Or_r32_rm32, Or_rm32_imm8, Or_rm32_imm32],
    [Or_r64_rm64, Or_rm64_imm8, Or_rm64_imm32],
];
const XOR: Forms = [
    [Xor_r32_rm32, Xor_rm32_imm8, Xor_rm32_imm32],
    [Xor_r64_rm64, Xor_rm64_imm8, Xor_rm64_imm32],
];
pub(super) const COMPARE: Forms = [
    [Cmp_r32_rm32, Cmp_rm32_imm8, Cmp_rm32_imm32],
    [Cmp_r64_rm64, Cmp_rm64_imm8, Cmp_rm64_imm32],
];

/// Of an operation that is neither a product nor a shift.
pub(super) fn forms(kind: Arithmetic) -> &'static Forms {
    match kind {
        Arithmetic::Add => &ADD,
        Arithmetic::Subtract => &SUBTRACT,
        Arithmetic::And => &AND,
        Arithmetic::Or => &OR,
        _ => &XOR,
    }
}

fn width(is_wide: bool) -> u8 {
    if is_wide { 8 } else { 4 }
}

impl Encoder<'_> {
    /// May use `rcx`.
    pub fn apply(&mut self, forms: &Forms, is_wide: bool, register: Register, right: Operand) {
        let ([general, short, long], bytes) = (forms[usize::from(is_wide)], width(is_wide));
        let (code, right) = match right {
            Operand::Number(number) if let Some(number) = immediate(number, bytes) => (
                if i8::try_from(number).is_ok() {
                    short
                } else {
                    long
                },
                number.into(),
            ),
            _ => (general, self.stored(right, bytes, RCX)),
        };
        self.out.binary(code, part(register, bytes), right);
    }

    pub fn integer(
        &mut self,
        to: Temporary,
        kind: Arithmetic,
        is_wide: bool,
        mut operands: [Operand; 2],
    ) {
        use Arithmetic::*;
        let (bytes, pick) = (width(is_wide), |codes: [Code; 2]| {
            codes[usize::from(is_wide)]
        });
        let [left, right] = operands.map(|operand| self.place(operand));
        if matches!(kind, Add | Multiply | And | Or | Xor)
            && (right == self.home(to) || matches!(left, Place::Number(_)))
        {
            operands.reverse();
        }
        let [left, right] = operands;
        match kind {
            Add if self.add_by_address(to, is_wide, left, right) => {}
            Add | Subtract | And | Or | Xor => self.produce_apart(to, Some(right), |this, work| {
                this.fetch(work, left);
                this.apply(forms(kind), is_wide, work, right);
            }),
            Multiply => self.produce_apart(to, Some(right), |this, work| match right {
                Operand::Number(number) if let Some(number) = immediate(number, bytes) => {
                    let code = pick([Imul_r32_rm32_imm32, Imul_r64_rm64_imm32]);
                    let left = part(this.register(left, work), bytes);
                    this.out
                        .put(Instruction::with3(code, part(work, bytes), left, number));
                }
                _ => {
                    this.fetch(work, left);
                    let right = this.stored(right, bytes, RCX);
                    this.out.binary(
                        pick([Imul_r32_rm32, Imul_r64_rm64]),
                        part(work, bytes),
                        right,
                    );
                }
            }),
            ShiftLeft | ShiftRight | ShiftRightSigned => self.shift(to, kind, is_wide, operands),
            Quotient { is_signed } | Remainder { is_signed } => {
                self.fetch(RAX, left);
                let divisor = self.stored(right, bytes, RCX);
                if is_signed {
                    self.out.bare(pick([Cdq, Cqo]));
                    self.out.unary(pick([Idiv_rm32, Idiv_rm64]), divisor);
                } else {
                    self.out.binary(Xor_r32_rm32, EDX, EDX);
                    self.out.unary(pick([Div_rm32, Div_rm64]), divisor);
                }
                let result = if matches!(kind, Quotient { .. }) {
                    RAX
                } else {
                    RDX
                };
                self.copy(self.home(to), Place::Register(result));
            }
            HighProduct { is_signed } => {
                self.fetch(RAX, left);
                let factor = self.stored(right, 8, RCX);
                self.out
                    .unary(if is_signed { Imul_rm64 } else { Mul_rm64 }, factor);
                self.copy(self.home(to), Place::Register(RDX));
            }
            HighestBit | LowestBit => self.produce_apart(to, Some(right), |this, work| {
                let bits = this.stored(left, 8, RCX);
                let code = if kind == HighestBit {
                    Bsr_r64_rm64
                } else {
                    Bsf_r64_rm64
                };
                this.out.binary(code, work, bits);
                let otherwise = this.stored(right, 8, RCX);
                this.out.binary(Cmove_r64_rm64, work, otherwise);
            }),
        }
    }

    /// Returns whether a `lea` could spare the move before an `add`.
    fn add_by_address(
        &mut self,
        to: Temporary,
        is_wide: bool,
        left: Operand,
        right: Operand,
    ) -> bool {
        let sum = match (self.place(left), self.place(right)) {
            (left, _) if left == self.home(to) => return false,
            (Place::Register(left), Place::Register(right)) => indexed(left, (right, 1), 0),
            (Place::Register(left), Place::Number(right))
                if let Some(right) = immediate(right, width(is_wide)) =>
            {
                at(left, right)
            }
            _ => return false,
        };
        let code = if is_wide { Lea_r64_m } else { Lea_r32_m };
        self.produce(to, |this, work| {
            this.out.binary(code, part(work, width(is_wide)), sum)
        });
        true
    }

    fn shift(
        &mut self,
        to: Temporary,
        kind: Arithmetic,
        is_wide: bool,
        [left, right]: [Operand; 2],
    ) {
        let [by_number, by_register] = match kind {
            Arithmetic::ShiftLeft => [[Shl_rm32_imm8, Shl_rm32_CL], [Shl_rm64_imm8, Shl_rm64_CL]],
            Arithmetic::ShiftRight => [[Shr_rm32_imm8, Shr_rm32_CL], [Shr_rm64_imm8, Shr_rm64_CL]],
            _ => [[Sar_rm32_imm8, Sar_rm32_CL], [Sar_rm64_imm8, Sar_rm64_CL]],
        }[usize::from(is_wide)];
        let (code, amount) = match right {
            Operand::Number(amount) => (by_number, Argument::Number(amount as i32 & 63)),
            _ => {
                self.fetch(RCX, right);
                (by_register, CL.into())
            }
        };
        self.produce(to, |this, work| {
            this.fetch(work, left);
            this.out.binary(code, part(work, width(is_wide)), amount);
        });
    }

    pub fn extend(&mut self, work: Register, from: Place, extension: Extension) {
        let Extension {
            bits,
            is_signed,
            is_wide,
        } = extension;
        let is_wide = is_wide && is_signed;
        let code = match (bits, is_signed, is_wide) {
            (8, false, _) => Movzx_r32_rm8,
            (16, false, _) => Movzx_r32_rm16,
            (8, true, false) => Movsx_r32_rm8,
            (16, true, false) => Movsx_r32_rm16,
            (8, true, true) => Movsx_r64_rm8,
            (16, true, true) => Movsx_r64_rm16,
            (32, _, false) => Mov_r32_rm32,
            (32, _, true) => Movsxd_r64_rm32,
            (..32, false, _) => {
                self.copy(Place::Register(work), from);
                return self.apply(&AND, false, work, Operand::Number((1 << bits) - 1));
            }
            _ => {
                self.copy(Place::Register(work), from);
                let (left, right, total) = match (is_signed, is_wide) {
                    (false, _) => (Shl_rm64_imm8, Shr_rm64_imm8, 64),
                    (true, true) => (Shl_rm64_imm8, Sar_rm64_imm8, 64),
                    (true, false) => (Shl_rm32_imm8, Sar_rm32_imm8, 32),
                };
                for code in [left, right] {
                    self.out
                        .binary(code, part(work, total / 8), i32::from(total) - bits as i32);
                }
                return;
            }
        };
        let source: Argument = match from {
            Place::Word(offset) => at(Register::RBP, offset).into(),
            Place::Register(own) => part(own, bits as u8 / 8).into(),
            _ => {
                self.copy(Place::Register(work), from);
                part(work, bits as u8 / 8).into()
            }
        };
        self.out.binary(code, part(work, width(is_wide)), source);
    }

    /// Sets the flags, and returns the codes that act on them. May use `rax` and `rcx`.
    fn compare(&mut self, test: Test, is_negated: bool) -> [Code; 3] {
        if test.is_float {
            let (left, right) = (
                self.register(test.left, XMM14),
                self.register(test.right, XMM15),
            );
            let code = if test.is_wide {
                Ucomisd_xmm_xmmm64
            } else {
                Ucomiss_xmm_xmmm32
            };
            self.out.binary(code, left, right);
        } else {
            let left = self.register(test.left, RAX);
            self.apply(&COMPARE, test.is_wide, left, test.right);
        }
        CONDITIONAL[test.condition as usize ^ usize::from(is_negated)]
    }

    pub fn jump_if(&mut self, test: Test, is_negated: bool, target: Label) {
        let [jump, ..] = self.compare(test, is_negated);
        self.out.branch(jump, target);
    }

    pub fn set(&mut self, to: Temporary, test: Test) {
        let [_, set, _] = self.compare(test, false);
        self.out.unary(set, Register::AL);
        self.produce(to, |this, work| {
            this.out.binary(Movzx_r32_rm8, part(work, 4), Register::AL)
        });
    }

    pub fn select(&mut self, to: Temporary, test: Test, yes: Operand, no: Operand) {
        let [jump, _, move_if] = self.compare(test, true);
        self.produce_apart(to, Some(no), |this, work| {
            this.fetch(work, yes);
            if !is_float(work) {
                let no = this.stored(no, 8, RCX);
                return this.out.binary(move_if, work, no);
            }
            let (otherwise, done) = (this.out.label(), this.out.label());
            this.out.branch(jump, otherwise);
            this.out.branch(Jmp_rel32_64, done);
            this.out.bind(otherwise);
            this.fetch(work, no);
            this.out.bind(done);
        });
    }

    pub fn float(&mut self, to: Temporary, code: Code, left: Operand, right: Operand) {
        self.produce_apart(to, Some(right), |this, work| {
            this.fetch(work, left);
            let right = this.register(right, XMM15);
            this.out.binary(code, work, right);
        });
    }

    pub fn convert(&mut self, to: Temporary, code: Code, from: Operand) {
        let is_from_integer = matches!(code, Cvtsi2ss_xmm_rm64 | Cvtsi2sd_xmm_rm64);
        let is_narrow = matches!(code, Cvttss2si_r32_xmmm32 | Cvttsd2si_r32_xmmm64);
        let from = self.register(from, if is_from_integer { RAX } else { XMM15 });
        self.produce(to, |this, work| {
            // The instruction keeps the upper half, and would wait for whatever wrote that.
            if is_float(work) && work != from {
                this.copy(Place::Register(work), Place::Number(0));
            }
            this.out
                .binary(code, if is_narrow { part(work, 4) } else { work }, from);
        });
    }
}
