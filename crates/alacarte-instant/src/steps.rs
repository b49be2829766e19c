//! A function as steps, each of which is a few machine instructions.
//!
//! A temporary is assigned once, and holds what one register can. An integer is kept extended with
//! zeros to 64 bits. Beyond a float, a register may hold anything.

use std::ops::Range;

use iced_x86::{Code, Register};

use crate::unwind::Handlers;

#[derive(Default)]
pub(crate) struct Body {
    /// Each block comes after those that dominate it.
    pub steps: Vec<Step>,
    /// By temporary.
    pub classes: Vec<Class>,
    /// Values and the registers in which a calling convention has them.
    pub bindings: Vec<(Operand, Register)>,
    pub edges: Vec<Edge>,
    /// A φ and what an edge gives it.
    pub moves: Vec<(Temporary, Operand)>,
    /// A value and an edge.
    pub cases: Vec<(u64, u32)>,
    pub block_count: usize,
    pub handlers: Handlers,
    /// The bytes at [`Base::Slots`] and at [`Base::Outgoing`].
    pub slot_bytes: u64,
    pub outgoing_bytes: u64,
    /// Whether it makes calls or has arguments on the stack, and whether it has dynamic `alloca`s.
    pub uses_stack: bool,
    pub moves_stack: bool,
    pub variadic: Option<Variadic>,
    /// The slot that holds an `sret` pointer, which the function returns.
    pub result_address: Option<Address>,
    /// How a narrow result is extended to 32 bits.
    pub result_extension: Option<Extension>,
    /// After `longjmp`, a value is used again that had seemed dead.
    pub returns_twice: bool,
    /// The most bytes by which the stack may grow without touching each page.
    pub unprobed_bytes: Option<u64>,
    /// The values that may be live where a block begins, by their number in the function.
    pub crossing: Vec<(u32, Crossing)>,
    /// The blocks that begin with an exit.
    pub exits: Vec<u32>,
    pub fingerprint: u64,
}

#[derive(Clone, Copy)]
pub(crate) enum Crossing {
    Whole(Temporary),
    /// One field of an aggregate.
    Part(Temporary),
    Slot(Address),
}

#[derive(Clone, Copy)]
pub(crate) struct Variadic {
    /// Where the prologue saves the argument registers.
    pub registers: Address,
    /// A `va_list` that has been started, and is only ever copied.
    pub list: Address,
}

impl Variadic {
    pub const LIST_BYTES: u64 = 24;
}

pub(crate) const INTEGER_ARGUMENTS: [Register; 6] = {
    use Register::*;
    [RDI, RSI, RDX, RCX, R8, R9]
};
pub(crate) const FLOAT_ARGUMENTS: u32 = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Temporary(pub u32);

impl Temporary {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Class {
    Integer,
    /// Up to 8 bytes of an SSE register.
    Float,
    /// All 16.
    Vector,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Operand {
    Temporary(Temporary),
    /// The bits of a constant. For a vector of 16 bytes there is only zero.
    Number(u64),
}

impl Operand {
    pub fn temporary(self) -> Option<Temporary> {
        match self {
            Self::Temporary(temporary) => Some(temporary),
            Self::Number(_) => None,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Address {
    pub base: Base,
    /// With a scale of 1, 2, 4 or 8.
    pub index: Option<(Temporary, u8)>,
    pub offset: i32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Base {
    Zero,
    Temporary(Temporary),
    /// The function's static `alloca`s.
    Slots,
    /// The arguments that it gets on the stack, and those that it passes there.
    Incoming,
    Outgoing,
}

impl Address {
    /// An offset into the frame stays below this, as does the frame's size, so that their sum fits.
    pub const REACH: u64 = 1 << 30;

    pub fn at(base: Base, offset: i32) -> Self {
        Self {
            base,
            index: None,
            offset,
        }
    }
}

/// Opposites are neighbours.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Condition {
    Below,
    AboveOrEqual,
    Equal,
    NotEqual,
    BelowOrEqual,
    Above,
    Unordered,
    Ordered,
    Less,
    GreaterOrEqual,
    LessOrEqual,
    Greater,
}

/// A comparison. It is part of the step that uses it, so the flags never outlive a step.
#[derive(Clone, Copy)]
pub(crate) struct Test {
    pub condition: Condition,
    pub is_float: bool,
    /// 64 bits rather than 32, here and in the steps.
    pub is_wide: bool,
    pub left: Operand,
    pub right: Operand,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    ShiftRightSigned,
    Quotient {
        is_signed: bool,
    },
    Remainder {
        is_signed: bool,
    },
    HighProduct {
        is_signed: bool,
    },
    /// The index of a bit of the left operand, or the right operand if none is set.
    HighestBit,
    LowestBit,
}

#[derive(Clone, Copy)]
pub(crate) struct Extension {
    pub bits: u32,
    pub is_signed: bool,
    pub is_wide: bool,
}

#[derive(Clone, Copy)]
pub(crate) enum Update {
    Exchange,
    Add,
    /// An operation that no instruction does atomically and with the old value as its result.
    Loop(Arithmetic),
    ExchangeIf(Operand),
}

#[derive(Clone, Copy)]
pub(crate) enum Target {
    At(Operand),
    /// The word at this address has it.
    Through(i32),
}

/// Indices into one of the body's lists.
#[derive(Clone, Copy, Default)]
pub(crate) struct Span(pub u32, pub u32);

impl Span {
    pub fn since<T>(start: usize, list: &[T]) -> Self {
        Self(start as u32, list.len() as u32)
    }

    pub fn range(self) -> Range<usize> {
        self.0 as usize..self.1 as usize
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Edge {
    pub block: u32,
    pub moves: Span,
}

#[derive(Clone, Copy)]
pub(crate) enum Step {
    /// Begins a block. Its φs are a span of temporaries.
    Block {
        number: u32,
        phis: Span,
        edges: Span,
    },
    /// Takes the parameters, or what a call or the unwinder has left in registers.
    Receive(Span),
    /// Keeps a temporary alive up to here.
    Keep(Temporary),
    Count(u64),
    /// Takes the function's exit, unless this continuation is null.
    Leave(Operand),
    /// The result comes first, here and below. The two may differ in their class.
    Move(Temporary, Operand),
    Locate(Temporary, Address),
    /// With the number of bytes, a power of two.
    Load(Temporary, Address, u8),
    Store(Address, Operand, u8),
    Atomic {
        to: Temporary,
        update: Update,
        pointer: Operand,
        value: Operand,
        bytes: u8,
    },
    Fence,
    Integer {
        to: Temporary,
        kind: Arithmetic,
        is_wide: bool,
        left: Operand,
        right: Operand,
    },
    Extend(Temporary, Operand, Extension),
    SwapBytes(Temporary, Operand),
    Set(Temporary, Test),
    Select(Temporary, Test, Operand, Operand),
    /// An SSE instruction that changes its first operand.
    Float(Temporary, Code, Operand, Operand),
    /// One that does not read it.
    Convert(Temporary, Code, Operand),
    ThreadPointer(Temporary),
    Allocate {
        to: Temporary,
        bytes: Operand,
        alignment: u32,
    },
    SaveStack(Temporary),
    RestoreStack(Operand),
    /// A variadic one says how many of its arguments are in SSE registers.
    Call {
        target: Target,
        arguments: Span,
        floats: Option<u8>,
    },
    Jump(u32),
    Branch(Test, u32, u32),
    Switch {
        value: Operand,
        cases: Span,
        default: u32,
    },
    /// Ends an `invoke`, whose call is the latest. `action` is from [`Handlers`].
    Land {
        normal: u32,
        pad: u32,
        action: u32,
    },
    Return(Span),
    Trap,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Reads,
    Writes,
}

impl Step {
    pub fn takes_edges(&self) -> bool {
        use Step::*;
        matches!(self, Jump(_) | Branch(..) | Switch { .. } | Land { .. })
    }

    /// Reports each temporary, but for those that edges move.
    pub fn visit(&self, body: &Body, mut report: impl FnMut(Temporary, Role)) {
        use Step::*;
        let zero = Operand::Number(0);
        let terms = |address: Address| {
            let base = match address.base {
                Base::Temporary(base) => Operand::Temporary(base),
                _ => zero,
            };
            (
                base,
                address
                    .index
                    .map_or(zero, |(index, _)| Operand::Temporary(index)),
            )
        };
        let mut note = |operand: Operand, role: Role| {
            if let Operand::Temporary(temporary) = operand {
                report(temporary, role);
            }
        };
        let mut step = |to: Option<Temporary>, operands: &[Operand]| {
            operands.iter().for_each(|&each| note(each, Role::Reads));
            to.inspect(|&to| note(Operand::Temporary(to), Role::Writes));
        };
        let bound = |span: Span| body.bindings[span.range()].iter().map(|each| each.0);
        match *self {
            Block { phis, .. } => (phis.0..phis.1).for_each(|phi| step(Some(Temporary(phi)), &[])),
            Receive(values) => bound(values).for_each(|each| note(each, Role::Writes)),
            Return(values) => bound(values).for_each(|each| note(each, Role::Reads)),
            Call {
                target, arguments, ..
            } => {
                let target = if let Target::At(target) = target {
                    target
                } else {
                    zero
                };
                (bound(arguments).chain([target])).for_each(|each| note(each, Role::Reads));
            }
            Keep(kept) => step(None, &[Operand::Temporary(kept)]),
            Leave(value) | RestoreStack(value) | Switch { value, .. } => step(None, &[value]),
            Move(to, from)
            | Extend(to, from, _)
            | SwapBytes(to, from)
            | Convert(to, _, from)
            | Allocate {
                to, bytes: from, ..
            } => step(Some(to), &[from]),
            Locate(to, address) | Load(to, address, _) => {
                let (base, index) = terms(address);
                step(Some(to), &[base, index]);
            }
            Store(address, value, _) => {
                let (base, index) = terms(address);
                step(None, &[base, index, value]);
            }
            Atomic {
                to,
                update,
                pointer,
                value,
                ..
            } => match update {
                Update::ExchangeIf(expected) => step(Some(to), &[pointer, value, expected]),
                _ => step(Some(to), &[pointer, value]),
            },
            Integer {
                to, left, right, ..
            }
            | Float(to, _, left, right) => step(Some(to), &[left, right]),
            Set(to, test) => step(Some(to), &[test.left, test.right]),
            Select(to, test, yes, no) => step(Some(to), &[test.left, test.right, yes, no]),
            Branch(test, ..) => step(None, &[test.left, test.right]),
            ThreadPointer(to) | SaveStack(to) => step(Some(to), &[]),
            Count(_) | Fence | Jump(_) | Land { .. } | Trap => {}
        }
    }
}
