//! A flat copy of a function's structure, taken in one call.

use crate::{Row, Value, shim};

#[derive(Default)]
pub struct Snapshot {
    /// A row for each block, followed by one for each of its instructions.
    pub rows: Vec<Row>,
    operands: Vec<Value>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Block,
    Terminator,
    /// A function of its operands, and of nothing but its opcode, predicate and types.
    Arithmetic,
    /// A function of its operands and of indices or a mask that are not operands.
    Rearrangement,
    Alloca,
    Load,
    Store,
    Phi,
    Call,
    LandingPad,
    FuncletPad,
    Other,
}

impl Snapshot {
    pub fn of(function: Value) -> Self {
        let mut snapshot = Self::default();
        snapshot.retake(function);
        snapshot
    }

    /// An empty one with room for a function of about this size, which saves measuring that first.
    pub fn with_room(rows: usize, operands: usize) -> Self {
        Self {
            rows: Vec::with_capacity(rows * 5 / 4),
            operands: Vec::with_capacity(operands * 5 / 4),
        }
    }

    pub fn retake(&mut self, function: Value) {
        let Self { rows, operands } = self;
        rows.clear();
        operands.clear();
        rows.reserve(128);
        operands.reserve(256);
        loop {
            let mut room = shim::Rows {
                rows: rows.as_mut_ptr(),
                row_count: rows.capacity(),
                operands: operands.as_mut_ptr(),
                operand_count: operands.capacity(),
            };
            ffi!(shim::alacarte_rows(function.0, &mut room));
            if room.row_count <= rows.capacity() && room.operand_count <= operands.capacity() {
                // SAFETY: all fitted, so the shim has written this many elements.
                return unsafe {
                    rows.set_len(room.row_count);
                    operands.set_len(room.operand_count);
                };
            }
            rows.reserve(room.row_count * 9 / 8);
            operands.reserve(room.operand_count * 9 / 8);
        }
    }

    /// A terminator's include blocks, and a φ's are followed by its incoming blocks.
    pub fn operands(&self, row: &Row) -> &[Value] {
        &self.operands[row.operands_start as usize..row.operands_end as usize]
    }

    /// The incoming values and the incoming blocks of a φ.
    pub fn incoming(&self, phi: &Row) -> (&[Value], &[Value]) {
        let operands = self.operands(phi);
        operands.split_at(operands.len() / 2)
    }
}

impl Row {
    #[inline]
    pub fn class(&self) -> Class {
        match self.opcode {
            0 => Class::Block,
            1..=11 => Class::Terminator,
            12..=30 | 34 | 38..=51 | 54 | 55 | 58 | 62 | 63 => Class::Arithmetic,
            64..=66 => Class::Rearrangement,
            31 => Class::Alloca,
            32 => Class::Load,
            33 => Class::Store,
            52 | 53 => Class::FuncletPad,
            56 => Class::Phi,
            57 => Class::Call,
            67 => Class::LandingPad,
            _ => Class::Other,
        }
    }

    pub fn is_pure(&self) -> bool {
        matches!(self.class(), Class::Arithmetic | Class::Rearrangement)
    }

    /// The number that makes this integer or address arithmetic return its other operand.
    pub fn neutral_operand(&self) -> Option<u64> {
        match self.opcode {
            13 | 15 | 25..=27 | 29 | 30 | 34 => Some(0),
            17 | 19 | 20 => Some(1),
            _ => None,
        }
    }

    /// Whether this is a `br` or a `switch`, which do nothing but choose a successor.
    pub fn is_branch(&self) -> bool {
        matches!(self.opcode, 2 | 3)
    }

    /// Whether this is an `invoke` or a `callbr`.
    pub fn is_calling_terminator(&self) -> bool {
        matches!(self.opcode, 5 | 11)
    }

    pub fn is_br(&self) -> bool {
        self.opcode == 2
    }

    /// Whether this is an integer `add`, `sub` or `mul`, or a `getelementptr`.
    pub fn is_ring_operation(&self) -> bool {
        matches!(self.opcode, 13 | 15 | 17 | 34)
    }

    /// Whether this is an integer `mul`.
    pub fn is_multiplication(&self) -> bool {
        self.opcode == 17
    }

    pub fn is_jump(&self) -> bool {
        self.is_branch() && self.operands_end - self.operands_start == 1
    }
}
