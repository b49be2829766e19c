//! Steps that read and write memory, or move the stack.

use iced_x86::Code::{self, *};
use iced_x86::MemoryOperand;
use iced_x86::Register::{self, R11, RAX, RCX, RDX, RSP, XMM15};

use super::arithmetic::{AND, SUBTRACT, forms};
use super::assembler::{at, part};
use super::state::{Encoder, Place, immediate};
use crate::allocate::is_float;
use crate::steps::{Address, Operand, Temporary, Update};

/// Of the codes for 1, 2, 4 and 8 bytes.
fn sized(codes: [Code; 4], bytes: u8) -> Code {
    codes[bytes.trailing_zeros() as usize]
}

impl Encoder<'_> {
    pub fn read(&mut self, work: Register, memory: MemoryOperand, bytes: u8) {
        let (code, register) = match (is_float(work), bytes) {
            (true, 4) => (Movd_xmm_rm32, work),
            (true, 8) => (Movq_xmm_xmmm64, work),
            (true, _) => (Movups_xmm_xmmm128, work),
            (false, _) => {
                let codes = [Movzx_r32_rm8, Movzx_r32_rm16, Mov_r32_rm32, Mov_r64_rm64];
                (sized(codes, bytes), part(work, bytes.max(4)))
            }
        };
        self.out.binary(code, register, memory);
    }

    pub fn store(&mut self, address: Address, value: Operand, bytes: u8) {
        let memory = self.memory(address);
        if let Operand::Number(number) = value
            && bytes <= 8
            && let Some(number) = immediate(number, bytes)
        {
            let codes = [Mov_rm8_imm8, Mov_rm16_imm16, Mov_rm32_imm32, Mov_rm64_imm32];
            return self.out.binary(sized(codes, bytes), memory, number);
        }
        let register = self.register(value, if bytes > 8 { XMM15 } else { RAX });
        self.write(memory, register, bytes);
    }

    pub fn write(&mut self, memory: MemoryOperand, register: Register, bytes: u8) {
        let (code, register) = match (is_float(register), bytes) {
            (true, 4) => (Movd_rm32_xmm, register),
            (true, 8) => (Movq_xmmm64_xmm, register),
            (true, _) => (Movups_xmmm128_xmm, register),
            (false, _) => {
                let codes = [Mov_rm8_r8, Mov_rm16_r16, Mov_rm32_r32, Mov_rm64_r64];
                (sized(codes, bytes), part(register, bytes))
            }
        };
        self.out.binary(code, memory, register);
    }

    /// The result is what the memory held before.
    pub fn atomic(
        &mut self,
        to: Temporary,
        update: Update,
        [pointer, value]: [Operand; 2],
        bytes: u8,
    ) {
        let memory = at(self.register(pointer, R11), 0);
        let exchange_if = sized(
            [
                Cmpxchg_rm8_r8,
                Cmpxchg_rm16_r16,
                Cmpxchg_rm32_r32,
                Cmpxchg_rm64_r64,
            ],
            bytes,
        );
        match update {
            Update::Exchange | Update::Add => {
                let codes = match update {
                    Update::Add => [Xadd_rm8_r8, Xadd_rm16_r16, Xadd_rm32_r32, Xadd_rm64_r64],
                    _ => [Xchg_rm8_r8, Xchg_rm16_r16, Xchg_rm32_r32, Xchg_rm64_r64],
                };
                self.fetch(RAX, value);
                self.out
                    .locked(sized(codes, bytes), memory, part(RAX, bytes));
            }
            Update::ExchangeIf(expected) => {
                self.fetch(RAX, expected);
                let new = self.register(value, RDX);
                self.out.locked(exchange_if, memory, part(new, bytes));
            }
            Update::Loop(kind) => {
                self.read(RAX, memory, bytes);
                let again = self.out.label();
                self.out.bind(again);
                self.out.binary(Mov_r64_rm64, RDX, RAX);
                self.apply(forms(kind), true, RDX, value);
                self.out.locked(exchange_if, memory, part(RDX, bytes));
                self.out.branch(Jne_rel32_64, again);
            }
        }
        self.copy(self.home(to), Place::Register(RAX));
    }

    pub fn count(&mut self, counter: u64) {
        let memory = match immediate(counter, 8) {
            Some(near) => at(Register::None, near),
            None => at(self.register(Operand::Number(counter), RCX), 0),
        };
        self.out.unary(Inc_rm64, memory);
    }

    /// The outgoing arguments stay at the end of the stack.
    pub fn allocate(&mut self, to: Temporary, bytes: Operand, alignment: u32) {
        let outgoing = self.frame.outgoing_bytes;
        self.out.binary(Lea_r64_m, RAX, at(RSP, outgoing));
        self.apply(&SUBTRACT, true, RAX, bytes);
        self.apply(
            &AND,
            true,
            RAX,
            Operand::Number(u64::from(alignment.max(16)).wrapping_neg()),
        );
        self.out.binary(Lea_r64_m, RSP, at(RAX, -outgoing));
        self.copy(self.home(to), Place::Register(RAX));
    }

    pub fn thread_pointer(&mut self, work: Register) {
        let mut first_word = at(Register::None, 0);
        first_word.segment_prefix = Register::FS;
        self.read(work, first_word, 8);
    }
}
