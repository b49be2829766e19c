//! Addresses, and the instructions that use them.

use alacarte_ir::decoding::{Ordering, Update as Operation};
use alacarte_ir::{self as ir};

use super::shapes::{Shape, WORD, fields};
use super::state::{Form, Lowering, NOTHING, Operands, integer_test};
use crate::request::{Result, rare};
use crate::steps::Operand::{self, Number};
use crate::steps::{Address, Arithmetic, Base, Class, Condition, Step, Update};

/// A copy or a fill of more bytes calls the library.
const LONGEST_INLINE: u64 = 128;

/// The offsets and sizes of the fewest accesses that cover `bytes`.
fn pieces(bytes: u64, widest: u64) -> impl Iterator<Item = (u64, u8)> {
    let mut done = 0;
    std::iter::from_fn(move || {
        let size = widest.min(1 << (bytes - done).checked_ilog2()?);
        done += size;
        Some((done - size, size as u8))
    })
}

impl Lowering<'_, '_> {
    pub fn advance(&mut self, address: Address, bytes: u64) -> Address {
        let reach = if address.base == Base::Zero {
            i32::MAX as u64
        } else {
            Address::REACH - 1
        };
        let offset = i64::from(address.offset).wrapping_add(bytes as i64);
        if offset.unsigned_abs() <= reach {
            return Address {
                offset: offset as i32,
                ..address
            };
        }
        let start = self.settle(Form::Address(address));
        let sum = self.word(Arithmetic::Add, start, Number(bytes));
        self.pointed_to(sum)
    }

    /// `index` has 64 bits.
    pub fn step_by(&mut self, mut address: Address, index: Operand, stride: u64) -> Address {
        if address.index.is_some() {
            let start = self.settle(Form::Address(address));
            address = self.pointed_to(start);
        }
        let (index, scale) = match stride {
            1 | 2 | 4 | 8 => (index, stride as u8),
            _ if stride.is_power_of_two() => (
                self.word(Arithmetic::ShiftLeft, index, Number(stride.ilog2().into())),
                1,
            ),
            _ => (self.word(Arithmetic::Multiply, index, Number(stride)), 1),
        };
        Address {
            index: Some((self.in_temporary(index), scale)),
            ..address
        }
    }

    /// Of a `getelementptr`.
    pub fn element_address(&mut self, value: ir::Value, operands: &[ir::Value]) -> Result<Form> {
        if Shape::of(value.ty())? != WORD {
            return rare("a vector of addresses");
        }
        let (mut address, mut strides) = (
            self.address(operands[0])?,
            std::mem::take(&mut self.strides),
        );
        let offset = self.module.address_strides(value, &mut strides);
        for (&index, &stride) in operands[1..]
            .iter()
            .zip(&strides)
            .filter(|each| *each.1 != 0)
        {
            let (shape, index) = self.shaped(index)?;
            let index = self.extend_sign(index, shape.bits(), true);
            address = self.step_by(address, index, stride);
        }
        self.strides = strides;
        Ok(Form::Address(self.advance(address, offset)))
    }

    pub fn load(&mut self, shape: Shape, address: Address) -> Operand {
        let mut value = None;
        for (offset, bytes) in pieces(shape.bytes().into(), 16) {
            let address = self.advance(address, offset);
            let piece = self.compute(shape.class(), |to| Step::Load(to, address, bytes));
            value = Some(value.map_or(piece, |low| {
                let high = self.word(Arithmetic::ShiftLeft, piece, Number(8 * offset));
                self.word(Arithmetic::Or, low, high)
            }));
        }
        let value = value.expect("a shape has a size");
        if shape.bits().is_multiple_of(8) {
            value
        } else {
            self.truncate(value, shape.bits())
        }
    }

    pub fn store(&mut self, shape: Shape, address: Address, value: Operand) {
        for (offset, bytes) in pieces(shape.bytes().into(), 16) {
            let piece = match offset {
                0 => value,
                _ => self.word(Arithmetic::ShiftRight, value, Number(8 * offset)),
            };
            let address = self.advance(address, offset);
            self.push(Step::Store(address, piece, bytes));
        }
    }

    pub fn load_value(&mut self, load: ir::Value, pointer: ir::Value) -> Result<Form> {
        if load.ordering() != Ordering::LLVMAtomicOrderingNotAtomic {
            atomic_bytes(load, load)?;
        }
        let (ty, start, mut all) = (load.ty(), self.address(pointer)?, Operands::new());
        if !ty.is_aggregate() {
            return Ok(self.load(Shape::of(ty)?, start).into());
        }
        for (shape, offset) in fields(self.module, ty)? {
            let address = self.advance(start, offset);
            all.push(self.load(shape, address));
        }
        Ok(self.gather(ty, &all))
    }

    pub fn store_value(
        &mut self,
        store: ir::Value,
        [value, pointer]: [ir::Value; 2],
    ) -> Result<Form> {
        match store.ordering() {
            Ordering::LLVMAtomicOrderingNotAtomic => {}
            Ordering::LLVMAtomicOrderingSequentiallyConsistent => {
                return self
                    .atomic(store, Update::Exchange, [pointer, value])
                    .map(|_| NOTHING);
            }
            _ => _ = atomic_bytes(store, value)?,
        }
        let (shapes, all) = (fields(self.module, value.ty())?, self.operands(value)?);
        let start = self.address(pointer)?;
        for ((shape, offset), field) in shapes.into_iter().zip(all) {
            let address = self.advance(start, offset);
            self.store(shape, address, field);
        }
        Ok(NOTHING)
    }

    pub fn modify(&mut self, instruction: ir::Value, operands: [ir::Value; 2]) -> Result<Form> {
        let update = match instruction.update() {
            Operation::LLVMAtomicRMWBinOpXchg => Update::Exchange,
            Operation::LLVMAtomicRMWBinOpAdd => Update::Add,
            Operation::LLVMAtomicRMWBinOpSub => Update::Loop(Arithmetic::Subtract),
            Operation::LLVMAtomicRMWBinOpAnd => Update::Loop(Arithmetic::And),
            Operation::LLVMAtomicRMWBinOpOr => Update::Loop(Arithmetic::Or),
            Operation::LLVMAtomicRMWBinOpXor => Update::Loop(Arithmetic::Xor),
            _ => return rare("an unusual `atomicrmw`"),
        };
        self.atomic(instruction, update, operands).map(Form::from)
    }

    pub fn exchange_if(&mut self, instruction: ir::Value, operands: &[ir::Value]) -> Result<Form> {
        let expected = self.operand(operands[1])?;
        let old = self.atomic(
            instruction,
            Update::ExchangeIf(expected),
            [operands[0], operands[2]],
        )?;
        let has_matched = self.settle(Form::Test(integer_test(
            Condition::Equal,
            64,
            old,
            expected,
        )));
        Ok(self.gather(instruction.ty(), &[old, has_matched]))
    }

    fn atomic(
        &mut self,
        instruction: ir::Value,
        update: Update,
        [pointer, value]: [ir::Value; 2],
    ) -> Result<Operand> {
        let bytes = atomic_bytes(instruction, value)?;
        let (pointer, (shape, value)) = (self.operand(pointer)?, self.shaped(value)?);
        let integer = Shape::Integer(shape.bits());
        let value = self.reinterpret(shape, integer, value);
        let old = self.compute(Class::Integer, |to| Step::Atomic {
            to,
            update,
            pointer,
            value,
            bytes,
        });
        Ok(self.reinterpret(integer, shape, old))
    }

    /// Gives a static `alloca` its slot.
    pub fn reserve(&mut self, alloca: ir::Value, number: u32) -> Result<()> {
        Shape::of(alloca.ty())?;
        let fresh = self.body.classes.len();
        if alloca.alignment() > 16 {
            let address = self.allocate(alloca)?;
            return self.define((number, alloca), address, fresh);
        }
        let slot = Form::Address(self.slot(alloca.allocation_size(), alloca.alignment().into())?);
        self.forms[number as usize] = slot;
        if self.survey.values[number as usize].crosses_blocks() {
            self.note_crossing(number, slot);
        }
        Ok(())
    }

    pub fn allocate(&mut self, alloca: ir::Value) -> Result<Form> {
        Shape::of(alloca.ty())?;
        if self.body.unprobed_bytes.is_some() || alloca.alignment() > 1 << 16 {
            return rare("a frame that must be probed");
        }
        let (count, each) = (
            self.shaped(alloca.operand(0))?.1,
            self.module.size_of(alloca.allocated_type()),
        );
        let (bytes, alignment) = (
            self.word(Arithmetic::Multiply, count, Number(each)),
            alloca.alignment(),
        );
        Ok(self
            .compute(Class::Integer, |to| Step::Allocate {
                to,
                bytes,
                alignment,
            })
            .into())
    }

    /// `name` is `memcpy` or `memmove`. All is read before anything is written, which serves both.
    pub fn copy_memory(
        &mut self,
        name: &str,
        [to, from]: [Address; 2],
        size: Operand,
    ) -> Result<()> {
        let Number(bytes @ ..=LONGEST_INLINE) = size else {
            let [to, from] = [to, from].map(|each| (WORD, self.settle(Form::Address(each))));
            return self
                .call_library(name, &[to, from, (WORD, size)], &[])
                .map(drop);
        };
        let shape = |bytes: u8| {
            if bytes > 8 {
                Shape::Vector(128)
            } else {
                Shape::Integer(8 * u32::from(bytes))
            }
        };
        let mut contents = Operands::new();
        for (offset, bytes) in pieces(bytes, 16) {
            let address = self.advance(from, offset);
            contents.push(self.load(shape(bytes), address));
        }
        for ((offset, bytes), piece) in pieces(bytes, 16).zip(contents) {
            let address = self.advance(to, offset);
            self.push(Step::Store(address, piece, bytes));
        }
        Ok(())
    }

    pub fn fill_memory(&mut self, to: Address, byte: Operand, size: Operand) -> Result<()> {
        let (Number(byte), Number(bytes @ ..=LONGEST_INLINE)) = (byte, size) else {
            let arguments = [self.settle(Form::Address(to)), byte, size].map(|each| (WORD, each));
            return self.call_library("memset", &arguments, &[]).map(drop);
        };
        for (offset, bytes) in pieces(bytes, if byte == 0 { 16 } else { 8 }) {
            let pattern = (byte * (u64::MAX / 255)) >> (64 - 8 * bytes.min(8));
            let address = self.advance(to, offset);
            self.push(Step::Store(address, Number(pattern), bytes));
        }
        Ok(())
    }
}

/// The size of an atomic access to a value like `value`, which one instruction must be able to make.
fn atomic_bytes(access: ir::Value, value: ir::Value) -> Result<u8> {
    match Shape::of(value.ty())?.bytes() {
        bytes @ (1 | 2 | 4 | 8) if bytes <= access.alignment() => Ok(bytes as u8),
        _ => rare("an atomic access that needs a lock"),
    }
}
