//! Markers carry the source program's trace through the optimizer.
//!
//! A marker is a call of an intrinsic that costs nothing in LLVM's cost models and changes no memory
//! of the program, but that no pass may delete, reorder or merge. Whatever the passes do, every run
//! meets the markers in the source's order and with the source's values. Debug records promise
//! neither. A stop also reads all memory, so the stores before it are made.

use alacarte_ir::{DebugLoc, Record, Scope, Sight, Value, Variable};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Marker {
    /// The place at which a debugger stops for a line.
    Stop(Stop),
    /// The variable takes the value of the marker's operand. A *weak* marker has no operand and so
    /// keeps nothing alive: its value is in a debug record before it, or is lost with that record.
    Assign(Variable),
    /// An assignment of the value that the variable already has.
    Restate(Variable),
    /// The variable is in memory, at the operand.
    Locate(Variable),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// Where the line begins. Breakpoints go here.
    First,
    /// Where a loop comes back to its own line, so that stepping shows each iteration.
    Again,
    /// A first stop that may cost nothing.
    Spare,
}

const FIRST: u8 = 1;
const AGAIN: u8 = 2;
const ASSIGN: u8 = 3;
const RESTATE: u8 = 4;
const LOCATE: u8 = 5;
const SPARE: u8 = 6;

impl Marker {
    pub fn of(instruction: Value) -> Option<Self> {
        if !instruction.is_marker() {
            return None;
        }
        match instruction.marker_label() {
            (FIRST, _) => Some(Self::Stop(Stop::First)),
            (AGAIN, _) => Some(Self::Stop(Stop::Again)),
            (SPARE, _) => Some(Self::Stop(Stop::Spare)),
            (LOCATE, variable) => variable.map(Self::Locate),
            (ASSIGN, variable) => variable.map(Self::Assign),
            (RESTATE, variable) => variable.map(Self::Restate),
            _ => None,
        }
    }

    pub fn variable(self) -> Option<Variable> {
        match self {
            Self::Stop(_) => None,
            Self::Assign(variable) | Self::Restate(variable) | Self::Locate(variable) => {
                Some(variable)
            }
        }
    }

    pub fn insert(self, before: Value, location: DebugLoc, operand: Option<Value>) -> Value {
        let call = before.insert_side_effect(operand);
        if let Self::Stop(_) = self {
            call.set_marker_sight(Sight::Memory);
        }
        self.label(call, location)
    }

    /// Locates a variable, and lets stops read it although nothing else has its address.
    pub fn expose(variable: Variable, before: Value, location: DebugLoc, address: Value) {
        let call = match address.is_constant() || address.is_argument() && !address.is_copy() {
            true => before.insert_side_effect(Some(address)),
            false => before.insert_exposure(address),
        };
        Self::Locate(variable).label(call, location);
    }

    pub fn label(self, call: Value, location: DebugLoc) -> Value {
        let number = match self {
            Self::Stop(Stop::First) => FIRST,
            Self::Stop(Stop::Again) => AGAIN,
            Self::Stop(Stop::Spare) => SPARE,
            Self::Locate(_) => LOCATE,
            Self::Assign(_) => ASSIGN,
            Self::Restate(_) => RESTATE,
        };
        call.set_marker_label(number, self.variable());
        call.set_location(Some(location));
        call
    }
}

/// Replaces a marker with a weak one, if its operand can be in LLVM's way.
pub fn weaken(call: Value) {
    let is_harmless =
        |value: Value| is_shadow(value) || value.is_constant() && !value.ty().is_pointer();
    if call
        .marker_operand()
        .is_some_and(|value| !is_harmless(value))
    {
        replace(call, call.insert_side_effect(None));
    }
}

/// Erases a marker, and says before `next` that its variable has no known value.
pub fn lose(call: Value, next: Value) {
    mark_lost(call, next);
    call.erase_instruction();
}

/// The same, but the marker stays.
pub fn mark_lost(call: Value, next: Value) {
    if let Some((marker, location)) = Marker::of(call).zip(call.location())
        && let Some(variable) = marker.variable()
    {
        Record::insert(
            marker.insert(next, location, None),
            variable,
            location,
            &[],
            &[],
        );
    }
}

/// Replaces a marker with a weak one that LLVM drops when it turns the branch around it into a `select`.
pub fn make_yield(call: Value) {
    replace(call, call.insert_probe());
}

pub fn yields(call: Value) -> bool {
    call.calls_intrinsic("pseudoprobe")
}

fn replace(call: Value, heir: Value) {
    if let (Some(marker), Some(location)) = (Marker::of(call), call.location()) {
        marker.label(heir, location);
        if let (Some(variable), Some(value)) = (marker.variable(), call.marker_operand()) {
            Record::insert(heir, variable, location, &[value], &[]);
        }
    }
    call.erase_instruction();
}

/// The artificial variable for a part of a shadow. No variable of the source has such a name.
pub fn new_piece(scope: Scope, number: usize, bits: u64) -> Variable {
    Variable::new(scope, &format!(".{number}"), bits)
}

pub fn is_piece(variable: Variable) -> bool {
    variable.is_artificial() && variable.name().starts_with('.')
}

pub fn is_shadow(value: Value) -> bool {
    value.is(alacarte_ir::Opcode::LLVMAlloca) && value.has_metadata("alacarte.pieces")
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
