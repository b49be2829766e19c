//! A function of a unit, and what the host wants done to it.

use std::cell::OnceCell;

use alacarte_core::{Blocker, Identity, LiveCursor, Value};
use alacarte_ir::{self as ir, Builder, assembly};
use alacarte_observe::View;

pub struct Function {
    /// Of the host's own function, which has been made into base.
    pub view: View,
    /// Why it gets no safepoints, and has no copy in base.
    pub refusal: Option<&'static str>,
    /// Whether, despite a refusal, nothing that is added after the optimizer will call it.
    pub is_dispensable: bool,
    /// Those at one point are made in this order.
    pub checks: Vec<Check>,
    pub inlinings: Vec<Inlining>,
    identity: OnceCell<Identity>,
}

/// Something that is expected at a point.
pub struct Check {
    pub point: Value,
    /// What a safepoint calls it. Without a number it is not checked: the host will raise the flag
    /// when it ceases to hold.
    pub number: Option<u32>,
    pub test: Box<Test>,
}

/// Puts a branch in the place of a jump in a copy of the function, and leaves the builder on the
/// side where the expectation has failed.
type Test = dyn Fn(&Builder, &View, ir::Value);

/// A call that is to run `body` whenever its callee is `function`.
pub struct Inlining {
    pub call: Value,
    pub function: ir::Value,
    pub body: ir::Value,
}

impl Function {
    /// `refusal` is a reason of the caller's own.
    pub fn new(view: View, refusal: Option<&'static str>) -> Self {
        Self {
            refusal: refusal
                .or(view.ssa.unsupported())
                .or_else(|| find_refusal(&view)),
            view,
            is_dispensable: false,
            checks: Vec::new(),
            inlinings: Vec::new(),
            identity: OnceCell::new(),
        }
    }

    pub fn identity(&self) -> &Identity {
        self.identity.get_or_init(|| Identity::new(&self.view.ssa))
    }

    /// Finds the first of `points` at which no frame could resume.
    pub fn admit(&self, points: impl IntoIterator<Item = Value>) -> Result<(), (Value, Blocker)> {
        let (ssa, mut live) = (&self.view.ssa, LiveCursor::new(&self.view.ssa));
        for point in points {
            live.seek(point);
            let values = live
                .values()
                .iter()
                .copied()
                .filter(|&value| ssa.matters(value));
            let state = match self.refusal {
                Some(reason) => Err(Blocker::Unsupported(reason)),
                None => self.identity().shrunk(ssa, point, values.collect()),
            };
            state.map_err(|blocker| (point, blocker))?;
        }
        Ok(())
    }

    /// Whether the host has `deopt` bundles of its own in it.
    pub(crate) fn has_foreign_bundles(&self) -> bool {
        self.refusal.is_some() && has_bundles(self.view.function)
    }
}

fn has_bundles(function: ir::Value) -> bool {
    function.instructions().any(|each| each.bundle().is_some())
}

fn find_refusal(view: &View) -> Option<&'static str> {
    let (_, pieces) = view.function.size_and_assembly();
    if has_bundles(view.function) {
        Some("the function has `deopt` bundles of its own")
    } else if !view.managed.spaces.is_empty() || view.function.has_collector() {
        Some("the function has pointers that a collector may move")
    } else if pieces.iter().any(|piece| piece.needs_folding) {
        Some("the function's assembly needs a constant")
    } else {
        (pieces.iter()).find_map(|piece| assembly::entanglement(&piece.text, &[]))
    }
}
