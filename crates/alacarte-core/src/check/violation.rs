//! The ways in which a plan can be wrong.

use std::fmt;

use crate::state::{Item, Operand};

/// Why a plan is wrong, with the evidence. A `step` is an index into the plan's steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "each variant explains its fields")]
pub enum Violation {
    /// The plan names something that neither version has.
    Foreign(Item),
    /// The plan starts or lands where no transition can.
    NotAPoint(Item),
    /// No transition may enter or leave the function, for this reason.
    Unsupported(&'static str),
    /// This instruction needs the frame that the plan leaves.
    TiedToFrame(Item),
    /// No run has the source at `point` while the target is at `landing`.
    OutOfStep { point: Item, landing: Item },
    /// Neither version would run this instruction.
    Skipped(Item),
    /// Both versions would run this instruction.
    Repeated(Item),
    /// The plan reads this value of the source, which some path to the point does not define.
    UnavailableInput(Item),
    /// The plan reads this dead value of the source without keeping it.
    NotKept(Item),
    /// The plan reads this value, which cannot be put in memory.
    Intransferable(Item),
    /// The operand is no constant, or no earlier step with a result.
    Malformed(Operand),
    /// The step runs an instruction that may not be run again, or not here.
    UnsafeStep { step: usize, instruction: Item },
    /// The step has more or fewer operands than its instruction.
    OperandCount { step: usize, expected: usize },
    /// The step is given `found` where its instruction has `expected`.
    WrongOperand {
        step: usize,
        expected: Item,
        found: Operand,
    },
    /// The step loads memory that `writer` may have changed.
    Clobbered { step: usize, writer: Item },
    /// The step stores what the target is not known to have there.
    WrongStore { step: usize, found: Operand },
    /// Only one version has made this write, and the target may notice.
    MissingStore(Item),
    /// This live value of the target has no binding.
    Unbound(Item),
    /// This value of the target has two bindings.
    BoundTwice(Item),
    /// `value` is bound to something that is not known to equal it.
    WrongBinding { value: Item, found: Operand },
    /// Something observable depends on this value, yet it may get anything.
    ArbitraryObserved(Item),
    /// `stand_in` may be undef or poison where `value` is not, and the target relies on that.
    LessDefined { value: Item, stand_in: Item },
}

impl Violation {
    /// The violation as a sentence, in which `name` gives the text of each value.
    pub fn describe(self, name: impl Fn(Item) -> String) -> String {
        let operand = |operand: Operand| match operand {
            Operand::Source(value) => format!("{value} of the source"),
            Operand::Step(step) => format!("the result of step {step}"),
            Operand::Constant(item) => format!("the constant {}", item.value),
            Operand::Arbitrary => "an arbitrary value".to_owned(),
        };
        match self {
            Self::Foreign(item) => format!("{} belongs to neither version", item.value),
            Self::NotAPoint(item) => format!("no transition can start or land at {}", name(item)),
            Self::Unsupported(reason) => reason.to_owned(),
            Self::TiedToFrame(item) => format!("{} needs the frame that is left", name(item)),
            Self::OutOfStep { point, landing } => {
                format!("{} is not in step with {}", name(landing), name(point))
            }
            Self::Skipped(item) => format!("neither version would run {}", name(item)),
            Self::Repeated(item) => format!("both versions would run {}", name(item)),
            Self::UnavailableInput(item) => {
                format!("the input {} is not defined at the point", name(item))
            }
            Self::NotKept(item) => format!("the input {} is dead and is not kept", name(item)),
            Self::Intransferable(item) => format!("the input {} cannot cross frames", name(item)),
            Self::Malformed(found) => format!("{} does not exist", operand(found)),
            Self::UnsafeStep { step, instruction } => {
                format!("step {step} may not run {}", name(instruction))
            }
            Self::OperandCount { step, expected } => {
                format!("step {step} should have {expected} operands")
            }
            Self::WrongOperand {
                step,
                expected,
                found,
            } => format!(
                "step {step} has {} in the place of {}",
                operand(found),
                name(expected)
            ),
            Self::Clobbered { step, writer } => {
                format!("step {step} loads what {} may have changed", name(writer))
            }
            Self::WrongStore { step, found } => format!(
                "step {step} stores {}, which the target is not known to have there",
                operand(found)
            ),
            Self::MissingStore(item) => format!("the plan does not make up for {}", name(item)),
            Self::Unbound(item) => format!("{} is live and has no binding", name(item)),
            Self::BoundTwice(item) => format!("{} has two bindings", name(item)),
            Self::WrongBinding { value, found } => format!(
                "{} gets {}, which is not known to equal it",
                name(value),
                operand(found)
            ),
            Self::ArbitraryObserved(item) => {
                format!("{} is observable and gets an arbitrary value", name(item))
            }
            Self::LessDefined { value, stand_in } => format!(
                "{} may be undef or poison where {} is not",
                name(stand_in),
                name(value)
            ),
        }
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.describe(|item| item.value.to_string()))
    }
}

impl std::error::Error for Violation {}
