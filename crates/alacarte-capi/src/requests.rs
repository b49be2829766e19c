//! Conditions, assumptions and bindings as C structures.
//!
//! Each `kind` is a plain number, since C may put any value in an enumeration and Rust may not.

use alacarte_llvm::{Error, Input, Local, Point};
use llvm_sys::prelude::LLVMValueRef;

use crate::boundary::{array, misuse, value};
use crate::flags::{Flag, flag};

/// The kinds of AlacarteCondition.
#[repr(C)]
#[derive(Clone, Copy)]
pub enum ConditionKind {
    /// At each `count`th arrival, over all activations.
    Every,
    /// While `flag` is raised.
    Raised,
    /// When `function`, given `arguments`, returns an integer other than 0. It must not write memory
    /// that the versions use.
    Call,
}

/// When an OSR point fires. Leave the fields that its kind does not name zero.
#[repr(C)]
pub struct Condition {
    /// An AlacarteConditionKind.
    kind: u32,
    count: u32,
    flag: *const Flag,
    function: LLVMValueRef,
    arguments: *const Local,
    argument_count: usize,
    /// The branch weights of firing and of staying. Two zeros choose the default.
    weights: [u32; 2],
}

/// The kinds of AlacarteAssumption.
#[repr(C)]
#[derive(Clone, Copy)]
pub enum AssumptionKind {
    /// The pointer `local` is not null.
    NonNull,
    /// The integer or pointer `local` equals the constant `value`.
    Constant,
    /// The br or switch at the point does not go to its successor number `edge`.
    NeverTaken,
    /// The indirect call or invoke at the point goes to the function `value`.
    Callee,
    /// No frame comes to the point.
    Unreached,
}

/// What is expected to hold at a point. Leave the fields that its kind does not name zero.
#[repr(C)]
pub struct Assumption {
    /// An AlacarteAssumptionKind.
    kind: u32,
    point: Point,
    local: Local,
    edge: u32,
    value: LLVMValueRef,
}

/// The kinds of AlacarteBinding.
#[repr(C)]
#[derive(Clone, Copy)]
pub enum InputKind {
    /// `target` gets `source`.
    Local,
    /// `target` gets the constant `value`.
    Constant,
    /// `target` gets what the function `value` returns for `arguments`.
    Call,
    /// The function `value` is called with `arguments`, for its effect.
    Effect,
}

/// One line of a hand-written plan. Leave the fields that its kind does not name zero.
#[repr(C)]
pub struct Binding {
    /// An AlacarteInputKind.
    kind: u32,
    target: Local,
    source: Local,
    value: LLVMValueRef,
    arguments: *const Local,
    argument_count: usize,
}

/// `kinds` lists an enumeration in order.
pub(crate) fn decode<K: Copy>(kind: u32, kinds: &[K]) -> Result<K, Error> {
    let found = kinds.get(kind as usize).copied();
    found.ok_or_else(|| misuse(format_args!("{kind} is no known kind")))
}

impl Condition {
    pub(crate) fn convert(&self) -> Result<alacarte_llvm::Condition<'static>, Error> {
        use ConditionKind::*;
        use alacarte_llvm::Condition;
        let condition = match decode(self.kind, &[Every, Raised, Call])? {
            Every => Condition::every(self.count),
            Raised => Condition::raised(flag(self.flag)?),
            Call => Condition::call(
                value(self.function)?,
                array(self.arguments, self.argument_count)?,
            ),
        };
        Ok(match self.weights {
            [0, 0] => condition,
            [fire, stay] => condition.weights(fire, stay),
        })
    }
}

impl Assumption {
    pub(crate) fn convert(&self) -> Result<(Point, alacarte_llvm::Assumption<'static>), Error> {
        use AssumptionKind::*;
        use alacarte_llvm::Assumption;
        let assumption = match decode(
            self.kind,
            &[NonNull, Constant, NeverTaken, Callee, Unreached],
        )? {
            NonNull => Assumption::NonNull(self.local),
            Constant => Assumption::Constant(self.local, value(self.value)?),
            NeverTaken => Assumption::NeverTaken(self.edge),
            Callee => Assumption::Callee(value(self.value)?),
            Unreached => Assumption::Unreached,
        };
        Ok((self.point, assumption))
    }
}

impl Binding {
    pub(crate) fn convert(&self) -> Result<(Option<Local>, Input<'_>), Error> {
        use InputKind::{Call, Constant, Effect};
        let kind = decode(self.kind, &[InputKind::Local, Constant, Call, Effect])?;
        let input = match kind {
            InputKind::Local => Input::Local(self.source),
            Constant => Input::Constant(value(self.value)?),
            Call | Effect => Input::Call(
                value(self.value)?,
                array(self.arguments, self.argument_count)?,
            ),
        };
        Ok(((!matches!(kind, Effect)).then_some(self.target), input))
    }
}
