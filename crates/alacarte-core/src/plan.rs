//! Plans, and the reasons for which a point has none.

use std::fmt;
use std::str::FromStr;

use smallvec::SmallVec;

use crate::function::{Function, Value, Version};
use crate::liveness::LiveCursor;

/// How to leave one version at a point and resume another.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Plan {
    pub point: Item,
    pub landing: Item,
    /// The compensation code, in the order in which it runs.
    pub steps: Vec<Step>,
    /// What each value that is live at the landing point holds after the steps.
    pub bindings: Vec<(Value, Operand)>,
    /// The keep set: values of the source that the plan reads although they are dead at the point.
    pub keep: Vec<Value>,
}

/// A value of a particular version.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Item {
    pub version: Version,
    pub value: Value,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Step {
    pub operation: Operation,
    pub operands: SmallVec<[Operand; 3]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    /// Runs a copy of this instruction on the step's operands.
    Run(Item),
    /// Loads from the step's operand, with the type and alignment of this load or store.
    LoadLike(Item),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    /// A value of the source version, as it is at the point.
    Source(Value),
    /// The result of the step with this index.
    Step(u32),
    Constant(Item),
    /// Any value will do, because nothing observable depends on it.
    Arbitrary,
}

impl Plan {
    /// The plan from a point to the same point in an unchanged copy of `function`.
    pub fn identity(function: &Function, point: Value) -> Self {
        let mut live = LiveCursor::new(function);
        live.seek(point);
        let bind = |&value: &Value| {
            (
                value,
                if function.matters(value) {
                    Operand::Source(value)
                } else {
                    Operand::Arbitrary
                },
            )
        };
        let place = Item {
            version: function.version(),
            value: point,
        };
        let bindings = live.values().iter().map(bind).collect();
        Self {
            point: place,
            landing: place,
            steps: Vec::new(),
            bindings,
            keep: Vec::new(),
        }
    }
    /// The values of the source that cross the transition, in ascending order.
    pub fn inputs(&self) -> Vec<Value> {
        let stepped = self.steps.iter().flat_map(|step| &step.operands);
        let bound = self.bindings.iter().map(|(_, operand)| operand);
        let mut inputs: Vec<Value> = stepped
            .chain(bound)
            .filter_map(|operand| match operand {
                Operand::Source(value) => Some(*value),
                _ => None,
            })
            .collect();
        inputs.sort_unstable();
        inputs.dedup();
        inputs
    }

    pub fn binding(&self, value: Value) -> Option<Operand> {
        self.bindings
            .iter()
            .find(|(bound, _)| *bound == value)
            .map(|&(_, operand)| operand)
    }
}

/// What `reconstruct` may draw on. Each strategy includes those before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Strategy {
    /// Values that are live at the point, and pure computation on them.
    Live,
    /// Also constant φs, dead arguments and aliases.
    LiveOpt,
    /// Also dead values that are still available, when nothing else serves.
    Avail,
    /// Also reloads and pending stores. Values that only feed dead code need no reconstruction.
    #[default]
    Full,
}

impl Strategy {
    /// From the weakest to the strongest.
    pub const ALL: &[Self] = &[Self::Live, Self::LiveOpt, Self::Avail, Self::Full];

    /// The name that the command line uses.
    pub fn name(self) -> &'static str {
        match self {
            Self::Live => "live",
            Self::LiveOpt => "live-opt",
            Self::Avail => "avail",
            Self::Full => "full",
        }
    }
}

impl fmt::Display for Strategy {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl FromStr for Strategy {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        Self::ALL
            .iter()
            .copied()
            .find(|strategy| strategy.name() == name)
            .ok_or_else(|| {
                format!(
                    "unknown strategy `{name}`; the strategies are live, live-opt, avail and full"
                )
            })
    }
}

/// Why a point is infeasible, with the value or instruction that blocks it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Blocker {
    /// The function as a whole cannot move, for this reason.
    Unsupported(&'static str),
    /// The optimizer proved that the point never runs, and the target has no such place.
    NeverRuns,
    /// The point is on a detour that the target lacks, and has no single place to land.
    Detour,
    /// A `longjmp` could come back to this call in the frame that was left.
    ReturnsTwice(Item),
    /// The target may still run this instruction, which is tied to the original frame.
    FrameBound(Item),
    /// The target needs this value, which cannot be put in memory.
    Intransferable(Item),
    /// The value is not defined on every path to the landing point.
    NotDefined(Item),
    /// The target needs this φ, argument or other result that cannot be recomputed.
    Lost(Item),
    /// The target needs this load, which the strategy may not redo.
    Load(Item),
    /// The target needs this load, and memory may have changed since.
    Clobbered(Item),
    /// The target needs the result of this call, and calls are never redone.
    Call(Item),
    /// Only one version has made this store, and the plan cannot make up for it.
    Store(Item),
    /// Only one version has made this call or ordered access.
    Effect(Item),
}

impl Blocker {
    /// A short name for the kind of reason, by which reports rank them.
    pub fn name(self) -> &'static str {
        match self {
            Self::Unsupported(_) => "unsupported",
            Self::NeverRuns => "never-runs",
            Self::Detour => "detour",
            Self::ReturnsTwice(_) => "setjmp",
            Self::FrameBound(_) => "frame-bound",
            Self::Intransferable(_) => "token",
            Self::NotDefined(_) => "not-defined",
            Self::Lost(_) => "lost-value",
            Self::Load(_) => "load",
            Self::Clobbered(_) => "clobbered-load",
            Self::Call(_) => "call-result",
            Self::Store(_) => "store",
            Self::Effect(_) => "moved-effect",
        }
    }

    /// The reason as a sentence, which [`Blocker::item`] completes if there is one.
    pub fn explanation(self) -> &'static str {
        match self {
            Self::Unsupported(reason) => reason,
            Self::NeverRuns => "the optimizer proved that this code never runs",
            Self::Detour => "this code is on a removed detour that has no single place to land",
            Self::ReturnsTwice(_) => "a longjmp could return to the frame that was left, at",
            Self::FrameBound(_) => "the target may reach an instruction that needs the first frame",
            Self::Intransferable(_) => "the target needs a token, which cannot cross frames",
            Self::NotDefined(_) => "the value is not defined on every path to the landing point",
            Self::Lost(_) => {
                "the target needs a value that is not at hand and cannot be recomputed"
            }
            Self::Load(_) => "the target needs a load that this strategy may not redo",
            Self::Clobbered(_) => "the target needs a load whose memory may have changed",
            Self::Call(_) => "the target needs the result of a call, and calls are never redone",
            Self::Store(_) => "only one version has made a store",
            Self::Effect(_) => "only one version has made a call or an ordered access",
        }
    }

    pub fn item(self) -> Option<Item> {
        match self {
            Self::Unsupported(_) | Self::NeverRuns | Self::Detour => None,
            Self::ReturnsTwice(item)
            | Self::FrameBound(item)
            | Self::Intransferable(item)
            | Self::NotDefined(item)
            | Self::Lost(item)
            | Self::Load(item)
            | Self::Clobbered(item)
            | Self::Call(item)
            | Self::Store(item)
            | Self::Effect(item) => Some(item),
        }
    }
}
