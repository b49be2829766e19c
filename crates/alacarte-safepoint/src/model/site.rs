//! The places of base at which a frame can resume.

use std::rc::Rc;

use alacarte_core::{Blocker, FrameState, Operation, Value};
use alacarte_emit::{Cargo, Entrance};
use alacarte_observe::View;

/// A function as it was before the optimizer ran.
pub struct Base {
    pub name: String,
    /// Of a copy that never changes.
    pub view: Rc<View>,
    /// Its index in the unit. A function that finishes an eliminated recursion has none.
    pub function: Option<usize>,
    /// The values that no state lists, each with its offset in the spill array.
    pub spills: Vec<(Value, u64)>,
    /// See [`Area::borrows`](alacarte_emit::Area::borrows).
    pub borrows: bool,
}

pub struct Site {
    pub base: usize,
    pub cause: Cause,
    /// From the point to itself. It leaves out fresh slots and spilled values.
    pub state: FrameState,
    /// What a bundle lists for it.
    pub inputs: Vec<Input>,
    /// The live stack slots whose lifetime has not begun.
    pub fresh: Vec<Value>,
    /// Whether someone may well look at its variables, as opposed to those of a system's header.
    pub is_users: bool,
}

/// Why a frame can resume at a point. Where a point has two causes, the later one counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cause {
    /// A call has just returned.
    Return,
    /// A call has just unwound to a landing pad.
    Unwind,
    Loop,
    Entry,
    /// The check with this number has failed.
    Check(u32),
    /// The frame waits in this call, which has been inlined.
    Call,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Input {
    Cargo(Cargo),
    /// The address of a stack slot, with a bit for each 64th of it that this frame may yet read.
    Slot(Value, u64),
    /// What a stack slot holds whose address nothing knows. Base has it in a slot of its own.
    Contents(Value),
    /// A `noalias` parameter. It does not cross, and only keeps stores through it on their side of
    /// the marker.
    Witness(Value),
}

/// A point at which a frame ought to look at the flag, and cannot leave.
pub struct Refusal {
    pub function: String,
    pub point: usize,
    pub blocker: Blocker,
    pub reason: String,
}

impl Cause {
    pub fn name(self) -> &'static str {
        match self {
            Self::Return => "return",
            Self::Unwind => "unwind",
            Self::Loop => "loop",
            Self::Entry => "entry",
            Self::Check(_) => "guard",
            Self::Call => "call",
        }
    }
}

impl Input {
    pub fn cargo(self) -> Option<Cargo> {
        match self {
            Self::Cargo(cargo) => Some(cargo),
            Self::Slot(slot, _) | Self::Contents(slot) => Some(Cargo::Value(slot)),
            Self::Witness(_) => None,
        }
    }
}

impl Site {
    pub fn point(&self) -> Value {
        self.state.frame.landing.value
    }

    /// The values of base that cross.
    pub fn kept(&self) -> impl Iterator<Item = Value> {
        self.inputs.iter().filter_map(|input| match input.cargo()? {
            Cargo::Value(value) => Some(value),
            Cargo::Arguments | Cargo::Spills => None,
        })
    }

    /// The instructions of base that run again, in order.
    pub fn redone(&self) -> impl Iterator<Item = Value> {
        self.state.steps.iter().map(|step| match step.operation {
            Operation::Run(item) | Operation::LoadLike(item) => item.value,
        })
    }

    pub(crate) fn entrance(&self) -> Entrance {
        Entrance {
            point: self.point(),
            waits: self.cause == Cause::Call,
            cargo: self
                .inputs
                .iter()
                .filter_map(|input| input.cargo())
                .collect(),
            fresh: self.fresh.clone(),
            redone: self.redone().collect(),
        }
    }
}
