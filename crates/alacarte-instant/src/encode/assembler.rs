//! Instructions and labels, over iced's encoder.

use iced_x86::{Code, Encoder, IcedError, Instruction, MemoryOperand, Register};

pub(super) struct Assembler {
    encoder: Encoder,
    size: u32,
    /// By label.
    positions: Vec<u32>,
    /// A field of 32 bits, the label whose distance it is to hold, and the position to count from.
    references: Vec<(u32, Label, u32)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Label(pub u32);

#[derive(Clone, Copy)]
pub(super) enum Argument {
    Register(Register),
    Memory(MemoryOperand),
    Number(i32),
}

impl From<Register> for Argument {
    fn from(register: Register) -> Self {
        Self::Register(register)
    }
}

impl From<MemoryOperand> for Argument {
    fn from(memory: MemoryOperand) -> Self {
        Self::Memory(memory)
    }
}

impl From<i32> for Argument {
    fn from(number: i32) -> Self {
        Self::Number(number)
    }
}

/// The low `bytes` of a general register.
pub(super) fn part(register: Register, bytes: u8) -> Register {
    let index = register as u32 - Register::RAX as u32;
    match bytes {
        // `ah` to `bh` lie in between.
        1 => Register::AL + (index + if index < 4 { 0 } else { 4 }),
        2 => Register::AX + index,
        4 => Register::EAX + index,
        _ => register,
    }
}

pub(super) fn at(base: Register, offset: i32) -> MemoryOperand {
    indexed(base, (Register::None, 1), offset)
}

pub(super) fn indexed(
    base: Register,
    (index, scale): (Register, u8),
    offset: i32,
) -> MemoryOperand {
    let size = match base {
        Register::None | Register::RIP => 8,
        _ => u32::from(offset != 0),
    };
    MemoryOperand::with_base_index_scale_displ_size(base, index, scale.into(), offset.into(), size)
}

impl Assembler {
    /// The first `labels` exist already.
    pub fn new(labels: usize, capacity: usize) -> Self {
        Self {
            encoder: Encoder::try_with_capacity(64, capacity).expect("iced knows x86-64"),
            size: 0,
            positions: vec![0; labels],
            references: Vec::with_capacity(2 * labels),
        }
    }

    pub fn position(&self) -> u32 {
        self.size
    }

    pub fn label(&mut self) -> Label {
        self.positions.push(0);
        Label(self.positions.len() as u32 - 1)
    }

    pub fn bind(&mut self, label: Label) {
        self.positions[label.0 as usize] = self.size;
    }

    pub fn position_of(&self, label: Label) -> u32 {
        self.positions[label.0 as usize]
    }

    pub fn put(&mut self, instruction: Result<Instruction, IcedError>) {
        let length = instruction.and_then(|each| self.encoder.encode(&each, self.size.into()));
        self.size += length.expect("the operands suit the instruction") as u32;
    }

    pub fn bare(&mut self, code: Code) {
        self.put(Ok(Instruction::with(code)));
    }

    pub fn unary(&mut self, code: Code, operand: impl Into<Argument>) {
        self.put(match operand.into() {
            Argument::Register(register) => Instruction::with1(code, register),
            Argument::Memory(memory) => Instruction::with1(code, memory),
            Argument::Number(number) => Instruction::with1(code, number),
        });
    }

    pub fn binary(&mut self, code: Code, first: impl Into<Argument>, second: impl Into<Argument>) {
        use Argument::*;
        self.put(match (first.into(), second.into()) {
            (Register(first), Register(second)) => Instruction::with2(code, first, second),
            (Register(first), Memory(second)) => Instruction::with2(code, first, second),
            (Register(first), Number(second)) => Instruction::with2(code, first, second),
            (Memory(first), Register(second)) => Instruction::with2(code, first, second),
            (Memory(first), Number(second)) => Instruction::with2(code, first, second),
            (Memory(_), Memory(_)) | (Number(_), _) => unreachable!("x86 has no such instruction"),
        });
    }

    pub fn locked(&mut self, code: Code, memory: MemoryOperand, register: Register) {
        self.put(
            Instruction::with2(code, memory, register).map(|mut instruction| {
                instruction.set_has_lock_prefix(true);
                instruction
            }),
        );
    }

    /// A jump or a call whose last four bytes are still to be filled.
    pub fn open_branch(&mut self, code: Code) {
        self.put(Instruction::with_branch(code, self.size.into()));
    }

    pub fn branch(&mut self, code: Code, target: Label) {
        self.open_branch(code);
        self.references.push((self.size - 4, target, self.size));
    }

    pub fn locate(&mut self, register: Register, target: Label) {
        self.binary(Code::Lea_r64_m, register, at(Register::RIP, 0));
        self.references.push((self.size - 4, target, self.size));
    }

    /// Four bytes with the distance from the position `origin`.
    pub fn distance(&mut self, origin: u32, target: Label) {
        self.references.push((self.size, target, origin));
        self.put(Ok(Instruction::with_declare_dword_1(0)));
    }

    pub fn finish(mut self) -> Vec<u8> {
        let mut bytes = self.encoder.take_buffer();
        for &(field, label, origin) in &self.references {
            let distance = self.position_of(label).wrapping_sub(origin);
            bytes[field as usize..][..4].copy_from_slice(&distance.to_le_bytes());
        }
        bytes
    }
}
