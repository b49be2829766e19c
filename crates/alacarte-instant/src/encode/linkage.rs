//! The ways into and out of a frame, and how to unwind it at each instruction.

use gimli::X86_64;
use gimli::write::CallFrameInstruction::{self, *};
use iced_x86::Code::*;
use iced_x86::Register::{self, RAX, RBP, RCX, RDI, RSP, XMM0};

use super::arithmetic::SUBTRACT;
use super::assembler::at;
use super::state::{Encoder, Place};
use crate::allocate::is_float;
use crate::frame::{Handover, VA_LIST};
use crate::steps::{FLOAT_ARGUMENTS, INTEGER_ARGUMENTS, Operand, Variadic};

fn dwarf_name(preserved: Register) -> gimli::Register {
    match preserved {
        Register::RBX => X86_64::RBX,
        _ => gimli::Register(X86_64::R8.0 + (preserved as u16 - Register::R8 as u16)),
    }
}

impl Encoder<'_> {
    fn rule(&mut self, rule: CallFrameInstruction) {
        self.rules.push((self.out.position(), rule));
    }

    pub fn prologue(&mut self) {
        if self.frame.is_absent {
            return;
        }
        self.out.unary(Push_r64, RBP);
        self.rule(CfaOffset(16));
        self.rule(Offset(X86_64::RBP, -16));
        self.out.binary(Mov_rm64_r64, RBP, RSP);
        self.rule(CfaRegister(X86_64::RBP));
        let mut pushed = 0;
        for &register in &self.frame.preserved {
            self.out.unary(Push_r64, register);
            pushed += 8;
            self.rule(Offset(dwarf_name(register), -16 - pushed));
        }
        if self.frame.size > pushed {
            self.apply(
                &SUBTRACT,
                true,
                RSP,
                Operand::Number((self.frame.size - pushed) as u64),
            );
        }
        if let Some(variadic) = self.body.variadic {
            let mut offset = self.frame.slots + variadic.registers.offset;
            let floats = (0..FLOAT_ARGUMENTS).map(|index| XMM0 + index);
            for register in INTEGER_ARGUMENTS.into_iter().chain(floats) {
                offset += self.save(offset, register);
            }
        }
    }

    /// Stores all of a register at an offset from `rbp`, and returns its size.
    fn save(&mut self, offset: i32, register: Register) -> i32 {
        let bytes = if is_float(register) { 16 } else { 8 };
        self.write(at(RBP, offset), register, bytes);
        bytes.into()
    }

    /// The result is in its registers, from a return or from a continuation.
    pub fn epilogue(&mut self) {
        self.out.bind(self.epilogue);
        if let Some(extension) = self.body.result_extension {
            self.extend(RAX, Place::Register(RAX), extension);
        }
        if self.frame.is_absent {
            return self.out.bare(Retnq);
        }
        if let Some(slot) = self.body.result_address {
            let memory = self.memory(slot);
            self.read(RAX, memory, 8);
        }
        for (&register, index) in self.frame.preserved.iter().zip(1..) {
            self.read(register, at(RBP, -8 * index), 8);
        }
        match self.frame.size > 0 || self.body.moves_stack {
            true => self.out.bare(Leaveq),
            false => self.out.unary(Pop_r64, RBP),
        }
        self.rule(RememberState);
        self.rule(Cfa(X86_64::RSP, 8));
        self.out.bare(Retnq);
        self.rule(RestoreState);
    }

    pub fn leave_unless_null(&mut self, continuation: Operand) {
        self.fetch(RAX, continuation);
        self.out.binary(Test_rm64_r64, RAX, RAX);
        self.out.branch(Jne_rel32_64, self.exit);
    }

    /// Completes the buffer, and calls the continuation in `rax` with it.
    pub fn exit(&mut self, handover: &Handover) {
        let buffer = self.frame.buffer;
        self.out.bind(self.exit);
        for &(register, offset) in &handover.registers {
            self.save(buffer + offset as i32, register);
        }
        for &(slot, offset) in &handover.slots {
            let memory = self.memory(slot);
            self.out.binary(Lea_r64_m, RCX, memory);
            self.save(buffer + offset as i32, RCX);
        }
        if let Some(variadic) = self.body.variadic {
            let (from, to) = (
                self.frame.slots + variadic.list.offset,
                buffer + VA_LIST.start as i32,
            );
            for offset in (0..Variadic::LIST_BYTES as i32).step_by(8) {
                self.copy(Place::Word(to + offset), Place::Word(from + offset));
            }
        }
        self.copy(Place::Word(buffer), Place::Number(handover.size.into()));
        self.out.binary(Lea_r64_m, RDI, at(RBP, buffer));
        self.out.unary(Call_rm64, RAX);
        self.out.branch(Jmp_rel32_64, self.epilogue);
    }
}
