//! The instructions that only compute, and constant expressions like them.

use alacarte_ir::{self as ir, Opcode, Opcode::*};

use super::floats::{DIFFERENCE, PRODUCT, QUOTIENT, SUM, sign};
use super::integers::condition;
use super::shapes::{Shape, fields, fields_before};
use super::state::{Form, Lowering, Operands};
use super::vectors::packed;
use crate::request::{Result, rare};
use crate::steps::Arithmetic::*;
use crate::steps::Operand;

pub(super) fn unknown<T>(opcode: Opcode) -> Result<T> {
    let name = format!("{opcode:?}").to_lowercase();
    rare(format_args!(
        "the instruction `{}`",
        name.trim_start_matches("llvm")
    ))
}

impl Lowering<'_, '_> {
    pub fn operation(
        &mut self,
        opcode: Opcode,
        predicate: u8,
        ty: ir::Type,
        operands: &[ir::Value],
    ) -> Result<Form> {
        match opcode {
            LLVMFreeze => self.form(operands[0]),
            LLVMBitCast => {
                let (from, value) = self.shaped(operands[0])?;
                Ok(self.reinterpret(from, Shape::of(ty)?, value).into())
            }
            LLVMSelect => self.select(ty, operands),
            LLVMExtractElement => self.access_lane(operands[0], operands[1], None),
            LLVMInsertElement => self.access_lane(operands[0], operands[2], Some(operands[1])),
            _ if ty.is_vector()
                && let Some(code) = packed(opcode, ty) =>
            {
                self.all_lanes(code, operands[0], operands[1])
            }
            _ => self.each_lane(ty, operands, |this, shapes, given| {
                this.scalar(opcode, predicate, shapes, given)
            }),
        }
    }

    fn scalar(
        &mut self,
        opcode: Opcode,
        predicate: u8,
        shapes: [Shape; 2],
        given: &[Operand],
    ) -> Result<Form> {
        let (widths, left, right) = (shapes.map(Shape::bits), given[0], given[given.len() - 1]);
        let [from, to] = widths;
        let mut integer = |kind| self.integer(kind, to, left, right);
        Ok(Form::Operand(match opcode {
            LLVMAdd => integer(Add),
            LLVMSub => integer(Subtract),
            LLVMMul => integer(Multiply),
            LLVMUDiv | LLVMSDiv => integer(Quotient {
                is_signed: opcode == LLVMSDiv,
            }),
            LLVMURem | LLVMSRem => integer(Remainder {
                is_signed: opcode == LLVMSRem,
            }),
            LLVMShl => integer(ShiftLeft),
            LLVMLShr => integer(ShiftRight),
            LLVMAShr => integer(ShiftRightSigned),
            LLVMAnd => integer(And),
            LLVMOr => integer(Or),
            LLVMXor => integer(Xor),
            LLVMICmp => {
                return Ok(Form::Test(self.compare(
                    condition(predicate),
                    from,
                    left,
                    right,
                )));
            }
            LLVMFCmp => return Ok(self.compare_floats(predicate, from, left, right)),
            LLVMTrunc | LLVMPtrToInt | LLVMPtrToAddr => self.truncate(left, to),
            LLVMZExt | LLVMIntToPtr => left,
            LLVMSExt => {
                let extended = self.extend_sign(left, from, to > 32);
                self.wrap(extended, to)
            }
            LLVMFAdd => self.float(SUM, to, left, right),
            LLVMFSub => self.float(DIFFERENCE, to, left, right),
            LLVMFMul => self.float(PRODUCT, to, left, right),
            LLVMFDiv => self.float(QUOTIENT, to, left, right),
            LLVMFRem => self.maths("fmod", to, given)?,
            LLVMFNeg => self.change_bits(Xor, to, left, Operand::Number(sign(to))),
            LLVMFPExt | LLVMFPTrunc => self.resize(from, left),
            LLVMFPToUI | LLVMFPToSI => self.float_to_integer(opcode == LLVMFPToSI, widths, left),
            LLVMUIToFP | LLVMSIToFP => self.integer_to_float(opcode == LLVMSIToFP, widths, left),
            _ => return unknown(opcode),
        }))
    }

    fn select(&mut self, ty: ir::Type, operands: &[ir::Value]) -> Result<Form> {
        Shape::of(operands[0].ty())?;
        let (test, shapes) = (self.test(operands[0])?, fields(self.module, ty)?);
        let (yes, no) = (self.operands(operands[1])?, self.operands(operands[2])?);
        let choose =
            |index: usize| self.choose(shapes[index].0.class(), test, yes[index], no[index]);
        let chosen: Operands = (0..shapes.len()).map(choose).collect();
        Ok(self.gather(ty, &chosen))
    }

    /// `extractvalue` with one operand, and `insertvalue` with two.
    pub fn access_member(
        &mut self,
        instruction: ir::Value,
        operands: &[ir::Value],
    ) -> Result<Form> {
        let (ty, mut all) = (instruction.ty(), self.operands(operands[0])?);
        let start = fields_before(self.module, operands[0].ty(), instruction.indices())?;
        let Some(&member) = operands.get(1) else {
            return Ok(self.gather(ty, &all[start..][..fields(self.module, ty)?.len()]));
        };
        let member = self.operands(member)?;
        all[start..][..member.len()].copy_from_slice(&member);
        Ok(self.gather(ty, &all))
    }
}
