//! What has become of a unit.

use alacarte_core::Blocker;
use alacarte_safepoint as inner;

use crate::{Resumption, Retired};

/// The result of [`Unit::optimize`](crate::Unit::optimize). It holds nothing of LLVM.
#[derive(Debug)]
#[non_exhaustive]
pub struct Optimized {
    /// By the number that the [listener](crate::Unit::notify) is given. Inlining and unrolling make
    /// several of one place in base.
    pub safepoints: Vec<Safepoint>,
    /// By the index that the [lookup](crate::Unit::look_up) is given. Empty if there is none.
    pub resumptions: Vec<Resumption>,
    /// Where a frame ought to look at the flag, and cannot leave.
    pub refusals: Vec<Refusal>,
    /// The counters of the unit's [conditions](crate::Unit::insert).
    pub retired: Retired,
}

/// A place in optimized code at which a frame can leave.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Safepoint {
    /// The name of the optimized function that it is in.
    pub function: String,
    /// Why it is there.
    pub cause: Cause,
    /// What takes over, outermost first. All but the last wait in a call.
    pub frames: Vec<Frame>,
    /// How many stack slots the code has in registers, and rebuilds on the way down.
    pub rebuilt: usize,
}

/// Why a place is a [`Safepoint`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause {
    /// The function has just been entered.
    Entry,
    /// A loop is about to go round.
    Loop,
    /// A call has just returned.
    Return,
    /// An exception has just come out of a call.
    Unwind,
    /// The [guard](crate::Unit::guard) or the [condition](crate::Unit::insert) with this number has
    /// sent the frame there.
    Guard(u32),
}

/// One frame of base that a [`Safepoint`] rebuilds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Frame {
    /// The name of its function. Where a recursion has become a loop, the frames that it has not
    /// made appear as one, whose name ends in `.accumulator`.
    pub function: String,
    /// The [number](crate::Point::number) of the point at which it resumes.
    pub point: usize,
    /// The names of the values that the optimized code keeps for it.
    pub kept: Vec<String>,
    /// The names of those that it computes again from these.
    pub recomputed: Vec<String>,
}

/// A point, or a whole function, that has no safepoint.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Refusal {
    /// The name of the function.
    pub function: String,
    /// The [number](crate::Point::number) of the point, unless it is the whole function.
    pub point: Option<usize>,
    /// A short name for the kind of reason, as in [`Error::Infeasible`](crate::Error::Infeasible).
    pub kind: &'static str,
    /// The reason, with the instruction that is in the way.
    pub reason: String,
}

pub(super) fn safepoints(optimized: &inner::Optimized) -> Vec<Safepoint> {
    let frame = |(base, site): (&inner::Base, &inner::Site)| {
        let name = |value| base.view.value(value).name();
        Frame {
            function: base.name.clone(),
            point: base.view.number(site.point()),
            kept: site.kept().map(name).collect(),
            recomputed: site.redone().map(name).collect(),
        }
    };
    let describe = |safepoint: &inner::Safepoint| Safepoint {
        function: safepoint.marker.block().function().name(),
        cause: match safepoint.cause {
            inner::Cause::Entry => Cause::Entry,
            inner::Cause::Loop => Cause::Loop,
            inner::Cause::Return | inner::Cause::Call => Cause::Return,
            inner::Cause::Unwind => Cause::Unwind,
            inner::Cause::Check(number) => Cause::Guard(number),
        },
        frames: optimized.frames(safepoint).map(frame).collect(),
        rebuilt: safepoint.chain.objects.len(),
    };
    optimized.safepoints.iter().map(describe).collect()
}

pub(super) fn refusals(optimized: &inner::Optimized) -> Vec<Refusal> {
    let whole = optimized
        .outsiders
        .iter()
        .map(|(function, reason)| Refusal {
            function: function.clone(),
            point: None,
            kind: Blocker::Unsupported(reason).name(),
            reason: (*reason).to_owned(),
        });
    let single = optimized.refusals.iter().map(|each| Refusal {
        function: each.function.clone(),
        point: Some(each.point),
        kind: each.blocker.name(),
        reason: each.reason.clone(),
    });
    whole.chain(single).collect()
}
