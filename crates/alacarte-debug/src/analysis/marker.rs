//! Markers carry the source program's trace through the optimizer.
//!
//! A marker is a call of an intrinsic that costs nothing in LLVM's cost models and touches no memory
//! of the program, but that no pass may delete, reorder or merge. Whatever the passes do, every run
//! meets the markers in the source's order and with the source's values. Debug records promise
//! neither.

use alacarte_ir::{DebugLoc, Record, Value, Variable};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Marker {
    /// The place at which a debugger stops for a line.
    Stop(Stop),
    /// The variable takes the value of the marker's operand. A *weak* marker has no operand and so
    /// keeps nothing alive: its value is in a debug record before it, or is lost with that record.
    Assign(Variable),
    /// An assignment of the value that the variable already has.
    Restate(Variable),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// Where the line begins. Breakpoints go here.
    First,
    /// Where a loop comes back to its own line, so that stepping shows each iteration.
    Again,
}

const FIRST: u8 = 1;
const AGAIN: u8 = 2;
const ASSIGN: u8 = 3;
const RESTATE: u8 = 4;

impl Marker {
    pub fn of(instruction: Value) -> Option<Self> {
        if !instruction.is_marker() {
            return None;
        }
        match instruction.marker_label() {
            (FIRST, _) => Some(Self::Stop(Stop::First)),
            (AGAIN, _) => Some(Self::Stop(Stop::Again)),
            (ASSIGN, variable) => variable.map(Self::Assign),
            (RESTATE, variable) => variable.map(Self::Restate),
            _ => None,
        }
    }

    pub fn variable(self) -> Option<Variable> {
        match self {
            Self::Stop(_) => None,
            Self::Assign(variable) | Self::Restate(variable) => Some(variable),
        }
    }

    pub fn insert(self, before: Value, location: DebugLoc, operand: Option<Value>) -> Value {
        self.label(before.insert_side_effect(operand), location)
    }

    /// Inserts a marker that LLVM drops when it turns the branch around it into a `select`.
    pub fn insert_yielding(self, before: Value, location: DebugLoc) -> Value {
        self.label(before.insert_probe(), location)
    }

    fn label(self, call: Value, location: DebugLoc) -> Value {
        let number = match self {
            Self::Stop(Stop::First) => FIRST,
            Self::Stop(Stop::Again) => AGAIN,
            Self::Assign(_) => ASSIGN,
            Self::Restate(_) => RESTATE,
        };
        call.set_marker_label(number, self.variable());
        call.set_location(Some(location));
        call
    }
}

/// Replaces an assignment with a weak one.
pub fn weaken(call: Value, variable: Variable) {
    if let (Some(value), Some(location)) = (call.marker_operand(), call.location()) {
        let weak = Marker::Assign(variable).insert(call, location, None);
        Record::insert(weak, variable, location, &[value], &[]);
        call.erase_instruction();
    }
}

/// The record that holds the value of a weak assignment. Passes copy records to other places, so
/// only one that is still between the previous marker and its own is believed.
pub fn weak_record(call: Value, variable: Variable) -> Option<Record> {
    let inlined_at = call.location()?.inlined_at();
    let earlier = std::iter::successors(call.previous_instruction(), |instruction| {
        instruction.previous_instruction()
    });
    std::iter::once(call)
        .chain(earlier.take_while(|&instruction| !instruction.is_marker()))
        .flat_map(|instruction| instruction.records().into_iter().rev())
        .find(|record| {
            record.variable() == variable && record.location().inlined_at() == inlined_at
        })
}
