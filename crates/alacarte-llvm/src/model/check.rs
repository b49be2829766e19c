//! OSR points and guards, as they are noted in a version.

use std::sync::atomic::AtomicU32;

use alacarte_core::Value;
use alacarte_ir::{self as ir, Builder, Predicate, Rooted};

use super::{Exit, Flag, OpenPoint, Plan, Resource, Shared};
use crate::{Point, Version};

/// The weights of leaving and of staying, where leaving is not expected.
pub(crate) const RARELY: [u32; 2] = [1, 1 << 20];

pub(crate) struct Check {
    pub point: Point,
    pub cause: Cause,
    pub target: Target,
}

pub(crate) enum Cause {
    /// With the weights of leaving and of staying.
    Test(Test, [u32; 2]),
    /// The version has been invalidated.
    Poll(Flag),
    Guard(Guard),
}

/// A checked condition.
pub(crate) enum Test {
    Always,
    Every(u32, Shared<AtomicU32>),
    Raised(Flag),
    Call(Call),
}

/// A checked assumption.
pub(crate) enum Guard {
    /// The guard fails if the comparison holds.
    Compare(Predicate, Value, Rooted),
    NeverTaken(usize),
    Callee(Rooted),
    Unreached,
}

pub(crate) enum Target {
    /// Its continuation is emitted along with it.
    Resolved(Plan),
    Exit(Exit, Way),
}

/// A checked destination.
pub(crate) enum Way {
    Cell(Rooted),
    Lookup(Callback),
    Open(OpenPoint),
    Interpreter(Callback),
}

/// A pointer to a function of the host, and its first argument.
pub(crate) struct Callback {
    pub function: Rooted,
    pub data: Rooted,
}

/// A call from a point to a function of the host, whose types agree.
pub(crate) struct Call {
    pub function: Rooted,
    pub arguments: Vec<Value>,
}

impl Check {
    pub fn is_guard(&self) -> bool {
        matches!(self.cause, Cause::Guard(_))
    }

    pub fn leads_to(&self) -> Version {
        match &self.target {
            Target::Resolved(plan) => plan.landing.version,
            Target::Exit(exit, _) => exit.landing().version,
        }
    }
}

impl Test {
    /// What it uses while it runs, and nothing else owns.
    pub fn resource(&self) -> Option<Resource> {
        match self {
            Self::Every(_, counter) => Some(Resource::Counter(*counter)),
            Self::Always | Self::Raised(_) | Self::Call(_) => None,
        }
    }
}

impl Call {
    pub fn result(&self) -> ir::Type {
        self.function.value().content_type().result()
    }

    pub fn emit(&self, builder: &Builder, arguments: &[ir::Value]) -> ir::Value {
        builder.call_function(self.function.value(), arguments)
    }
}
