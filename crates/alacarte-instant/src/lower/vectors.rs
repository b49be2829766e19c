//! Vectors of 8 and 16 bytes. Most operations on them go lane by lane, through a slot.

use alacarte_ir::{self as ir, Opcode};
use iced_x86::Code;

use super::floats::{DIFFERENCE, PRODUCT, QUOTIENT, SUM};
use super::shapes::Shape;
use super::state::{Form, Lowering, NOTHING, Operands};
use crate::request::Result;
use crate::steps::{Address, Arithmetic, Class, Operand, Step};

/// The shape of a vector's lanes, and how many it has. Any other type is one lane.
fn lanes_of(ty: ir::Type) -> Result<(Shape, u64)> {
    let whole = Shape::of(ty)?;
    if !ty.is_vector() {
        return Ok((whole, 1));
    }
    let (lane, count) = ty.element_and_count();
    Ok((Shape::of(lane)?, count))
}

/// The one instruction that does all of an operation, if we use any.
pub(super) fn packed(opcode: Opcode, ty: ir::Type) -> Option<Code> {
    let (lane, _) = lanes_of(ty)
        .ok()
        .filter(|_| matches!(Shape::of(ty), Ok(Shape::Vector(128))))?;
    let codes = match opcode {
        Opcode::LLVMFAdd => SUM,
        Opcode::LLVMFSub => DIFFERENCE,
        Opcode::LLVMFMul => PRODUCT,
        Opcode::LLVMFDiv => QUOTIENT,
        Opcode::LLVMAnd => return Some(Code::Pand_xmm_xmmm128),
        Opcode::LLVMOr => return Some(Code::Por_xmm_xmmm128),
        Opcode::LLVMXor => return Some(Code::Pxor_xmm_xmmm128),
        _ => return None,
    };
    Some(codes[if lane.bits() == 32 { 2 } else { 3 }])
}

impl Lowering<'_, '_> {
    fn scratch(&mut self) -> Result<Address> {
        let slot = self.scratch.map_or_else(|| self.slot(16, 16), Ok)?;
        Ok(*self.scratch.insert(slot))
    }

    /// Puts the vector in the scratch slot, and returns that.
    fn lay_out(&mut self, vector: ir::Value) -> Result<Address> {
        let ((shape, whole), slot) = (self.shaped(vector)?, self.scratch()?);
        self.store(shape, slot, whole);
        Ok(slot)
    }

    fn split_lanes(&mut self, vector: ir::Value) -> Result<Operands> {
        let ((lane, count), slot) = (lanes_of(vector.ty())?, self.lay_out(vector)?);
        let read = |index| {
            let address = self.advance(slot, index * u64::from(lane.bytes()));
            self.load(lane, address)
        };
        Ok((0..count).map(read).collect())
    }

    pub fn join_lanes(&mut self, ty: ir::Type, lanes: &[Operand]) -> Result<Operand> {
        let ((lane, _), whole) = (lanes_of(ty)?, Shape::of(ty)?);
        // A wide load would have to wait until the narrow stores have reached the cache.
        if lane.class() == Class::Float {
            return Ok(self.interleave(whole.bits(), lanes));
        }
        let slot = self.scratch()?;
        for (&value, offset) in lanes.iter().zip((0..).step_by(lane.bytes() as usize)) {
            let address = self.advance(slot, offset);
            self.store(lane, address, value);
        }
        Ok(self.load(whole, slot))
    }

    /// Joins floats that have `bits` in all.
    fn interleave(&mut self, bits: u32, lanes: &[Operand]) -> Operand {
        if let [only] = *lanes {
            return only;
        }
        let (low, high) = lanes.split_at(lanes.len() / 2);
        let [low, high] = [low, high].map(|half| self.interleave(bits / 2, half));
        let (class, code) = match bits {
            128 => (Class::Vector, Code::Unpcklpd_xmm_xmmm128),
            _ => (Class::Float, Code::Unpcklps_xmm_xmmm128),
        };
        self.compute(class, |to| Step::Float(to, code, low, high))
    }

    /// Applies `scalar` to the operands, or to each lane of them. It gets the shapes of the first
    /// operand and of the result.
    pub fn each_lane(
        &mut self,
        ty: ir::Type,
        operands: &[ir::Value],
        mut scalar: impl FnMut(&mut Self, [Shape; 2], &[Operand]) -> Result<Form>,
    ) -> Result<Form> {
        let (result, count) = lanes_of(ty)?;
        let shapes = [lanes_of(operands[0].ty())?.0, result];
        if count == 1 {
            let mut given = Operands::new();
            for &operand in operands {
                given.push(self.operand(operand)?);
            }
            return scalar(self, shapes, &given);
        }
        let (mut columns, mut results) = (Vec::new(), Operands::new());
        for &operand in operands {
            columns.push(match operand.ty().is_vector() {
                true => self.split_lanes(operand)?,
                false => Operands::from_elem(self.operand(operand)?, count as usize),
            });
        }
        for lane in 0..count as usize {
            let given: Operands = columns.iter().map(|column| column[lane]).collect();
            let result = scalar(self, shapes, &given)?;
            results.push(self.settle(result));
        }
        self.join_lanes(ty, &results).map(Form::from)
    }

    /// `fmuladd` of whole vectors, rounded twice. `None` if there are no instructions for their type.
    pub fn multiply_and_add(&mut self, operands: &[ir::Value]) -> Option<Result<Form>> {
        let ty = operands[0].ty();
        let (product, sum) = packed(Opcode::LLVMFMul, ty).zip(packed(Opcode::LLVMFAdd, ty))?;
        Some(
            self.all_lanes(product, operands[0], operands[1])
                .and_then(|left| {
                    let (left, right) = (self.settle(left), self.operand(operands[2])?);
                    Ok(
                        (self.compute(Class::Vector, |to| Step::Float(to, sum, left, right)))
                            .into(),
                    )
                }),
        )
    }

    pub fn all_lanes(&mut self, code: Code, left: ir::Value, right: ir::Value) -> Result<Form> {
        let (left, right) = (self.operand(left)?, self.operand(right)?);
        Ok(self
            .compute(Class::Vector, |to| Step::Float(to, code, left, right))
            .into())
    }

    /// `extractelement` without a `new` value, and `insertelement` with one.
    pub fn access_lane(
        &mut self,
        vector: ir::Value,
        index: ir::Value,
        new: Option<ir::Value>,
    ) -> Result<Form> {
        let (lane, count) = lanes_of(vector.ty())?;
        let known = index.as_integer().filter(|&index| index < count);
        if let Some((index, new)) = known.zip(new).filter(|_| lane.class() == Class::Float) {
            let mut lanes = self.split_lanes(vector)?;
            lanes[index as usize] = self.operand(new)?;
            return self.join_lanes(vector.ty(), &lanes).map(Form::from);
        }
        let new = new.map_or(Ok(NOTHING), |new| self.form(new))?;
        // An index that is too large makes poison, and must not reach beyond the slot.
        let (_, index) = self.shaped(index)?;
        let index = self.word(Arithmetic::And, index, Operand::Number(count - 1));
        let slot = self.lay_out(vector)?;
        let address = self.step_by(slot, index, lane.bytes().into());
        Ok(Form::Operand(match self.spread(new)[..] {
            [new] => {
                self.store(lane, address, new);
                self.load(Shape::of(vector.ty())?, slot)
            }
            _ => self.load(lane, address),
        }))
    }

    pub fn shuffle(&mut self, instruction: ir::Value, sources: &[ir::Value]) -> Result<Form> {
        let mut all = self.split_lanes(sources[0])?;
        all.extend(self.split_lanes(sources[1])?);
        let pick = |lane| {
            instruction
                .shuffled_lane(lane)
                .map_or(Operand::Number(0), |from| all[from as usize])
        };
        let lanes: Operands = (0..lanes_of(instruction.ty())?.1 as u32)
            .map(pick)
            .collect();
        self.join_lanes(instruction.ty(), &lanes).map(Form::from)
    }
}
