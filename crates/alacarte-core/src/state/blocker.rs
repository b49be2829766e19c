//! The reasons for which a point has no frame state.

use super::frame_state::Item;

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
    /// A hand-written plan sets this value, and the next version is made for what it would have been.
    Assumed(Item),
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
            Self::Assumed(_) => "assumed",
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
            Self::Intransferable(_) => {
                "the target needs a token or a bundle of managed pointers, which cannot cross frames"
            }
            Self::NotDefined(_) => "the value is not defined on every path to the landing point",
            Self::Lost(_) => {
                "the target needs a value that is not at hand and cannot be recomputed"
            }
            Self::Load(_) => "the target needs a load that this strategy may not redo",
            Self::Clobbered(_) => "the target needs a load whose memory may have changed",
            Self::Call(_) => "the target needs the result of a call, and calls are never redone",
            Self::Store(_) => "only one version has made a store",
            Self::Effect(_) => "only one version has made a call or an ordered access",
            Self::Assumed(_) => {
                "the hand-written plan sets a value that the next version takes to be as defined"
            }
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
            | Self::Effect(item)
            | Self::Assumed(item) => Some(item),
        }
    }
}
