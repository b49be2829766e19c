//! The encoder's state, and the ways from a temporary's place to an instruction's operand.
//!
//! A step's result may share its register with any operand that the step is the last to use. So
//! each reads all its operands before it writes the result.

use gimli::write::CallFrameInstruction;
use iced_x86::Code::*;
use iced_x86::Register::{self, R11, RAX, RBP, RCX, RDX, RSP, XMM15};
use iced_x86::{Instruction, MemoryOperand};

use super::assembler::{Argument, Assembler, Label, at, indexed, part};
use crate::allocate::{Home, is_float};
use crate::frame::Frame;
use crate::steps::{Address, Base, Body, Class, Operand, Temporary};

pub(super) struct Encoder<'a> {
    pub body: &'a Body,
    pub frame: &'a Frame,
    pub out: Assembler,
    pub epilogue: Label,
    pub exit: Label,
    /// The label that follows the current block.
    pub next: Label,
    /// The edges whose moves go after the epilogue.
    pub detours: Vec<(Label, u32)>,
    /// The field of each direct call, and its target.
    pub calls: Vec<(usize, u64)>,
    /// The start and the end of the latest call.
    pub latest_call: (u32, u32),
    /// Such a call with its landing pad and its action.
    pub invocations: Vec<((u32, u32), Label, u32)>,
    pub rules: Vec<(u32, CallFrameInstruction)>,
    /// By the index of a place, for parallel moves: how many still read it, and which one writes it.
    pub demands: Vec<(u32, Option<u32>)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    Register(Register),
    /// At these offsets from `rbp`.
    Word(i32),
    Vector(i32),
    Number(u64),
}

/// The number as an instruction of this width takes it, if it does.
pub(super) fn immediate(number: u64, bytes: u8) -> Option<i32> {
    match bytes {
        8 => i32::try_from(number as i64).ok(),
        _ => Some((number << (64 - 8 * bytes) >> (64 - 8 * bytes)) as i32),
    }
}

impl Encoder<'_> {
    pub fn home(&self, temporary: Temporary) -> Place {
        let is_vector = || self.body.classes[temporary.index()] == Class::Vector;
        match self.frame.homes[temporary.index()] {
            Home::Register(register) => Place::Register(register),
            Home::Spill(offset) if is_vector() => Place::Vector(self.frame.spills + offset as i32),
            Home::Spill(offset) => Place::Word(self.frame.spills + offset as i32),
        }
    }

    pub fn place(&self, operand: Operand) -> Place {
        match operand {
            Operand::Temporary(temporary) => self.home(temporary),
            Operand::Number(number) => Place::Number(number),
        }
    }

    /// Leaves the flags alone, and may use `r11` and `xmm15`.
    pub fn copy(&mut self, to: Place, from: Place) {
        use Place::*;
        let out = &mut self.out;
        match (to, from) {
            _ if to == from => {}
            (Register(to), Register(from)) => match (is_float(to), is_float(from)) {
                (false, false) => out.binary(Mov_r64_rm64, to, from),
                (true, true) => out.binary(Movaps_xmm_xmmm128, to, from),
                (true, false) => out.binary(Movq_xmm_rm64, to, from),
                (false, true) => out.binary(Movq_rm64_xmm, to, from),
            },
            (Register(to), Word(from)) => {
                let code = if is_float(to) {
                    Movq_xmm_xmmm64
                } else {
                    Mov_r64_rm64
                };
                out.binary(code, to, at(RBP, from));
            }
            (Word(to), Register(from)) => {
                let code = if is_float(from) {
                    Movq_xmmm64_xmm
                } else {
                    Mov_rm64_r64
                };
                out.binary(code, at(RBP, to), from);
            }
            (Register(to), Vector(from)) => out.binary(Movups_xmm_xmmm128, to, at(RBP, from)),
            (Vector(to), Register(from)) => out.binary(Movups_xmmm128_xmm, at(RBP, to), from),
            (Register(to), Number(0)) if is_float(to) => out.binary(Xorps_xmm_xmmm128, to, to),
            (Register(to), Number(number)) if !is_float(to) => match immediate(number, 8) {
                _ if number >> 32 == 0 => out.binary(Mov_r32_imm32, part(to, 4), number as i32),
                Some(short) => out.binary(Mov_rm64_imm32, to, short),
                None => out.put(Instruction::with2(Mov_r64_imm64, to, number)),
            },
            (Word(to), Number(number)) if let Some(short) = immediate(number, 8) => {
                out.binary(Mov_rm64_imm32, at(RBP, to), short);
            }
            (Number(_), _) => unreachable!("a number is never assigned"),
            _ => {
                let between = Register(if matches!(to, Vector(_)) { XMM15 } else { R11 });
                self.copy(between, from);
                self.copy(to, between);
            }
        }
    }

    pub fn fetch(&mut self, register: Register, operand: Operand) {
        self.copy(Place::Register(register), self.place(operand));
    }

    /// The operand's own register, or else `spare` with a copy.
    pub fn register(&mut self, operand: Operand, spare: Register) -> Register {
        match self.place(operand) {
            Place::Register(own) => own,
            _ => {
                self.fetch(spare, operand);
                spare
            }
        }
    }

    /// The low bytes of an integer, in a register or in memory.
    pub fn stored(&mut self, operand: Operand, bytes: u8, spare: Register) -> Argument {
        match self.place(operand) {
            Place::Word(offset) => at(RBP, offset).into(),
            _ => part(self.register(operand, spare), bytes).into(),
        }
    }

    /// Has `compute` leave a result in the register that it is given.
    pub fn produce(&mut self, to: Temporary, compute: impl FnOnce(&mut Self, Register)) {
        self.produce_apart(to, None, compute);
    }

    /// The register is not that of `later`, which can thus be read after it has been written.
    pub fn produce_apart(
        &mut self,
        to: Temporary,
        later: Option<Operand>,
        compute: impl FnOnce(&mut Self, Register),
    ) {
        let home = self.home(to);
        let register = match home {
            Place::Register(own) if later.is_none_or(|later| self.place(later) != home) => own,
            _ if self.body.classes[to.index()] == Class::Integer => RAX,
            _ => Register::XMM14,
        };
        compute(self, register);
        self.copy(home, Place::Register(register));
    }

    /// May use `rdx` and `rcx`.
    pub fn memory(&mut self, address: Address) -> MemoryOperand {
        let (base, start) = match address.base {
            Base::Zero => (Register::None, 0),
            Base::Temporary(base) => (self.register(Operand::Temporary(base), RDX), 0),
            Base::Slots => (RBP, self.frame.slots),
            Base::Incoming => (RBP, 16),
            Base::Outgoing => (RSP, 0),
        };
        let index = address.index.map_or((Register::None, 1), |(index, scale)| {
            (self.register(Operand::Temporary(index), RCX), scale)
        });
        indexed(base, index, start + address.offset)
    }
}
