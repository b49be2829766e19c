//! Refuses to go on from a hand-written plan into a version that would ignore one of its bindings.
//!
//! Passes rely on what a function's own definitions say, and a hand-written plan can say otherwise:
//!
//! ```llvm
//! %x = phi i64 [1, %entry]    ; bound to 7, but every use of it has become 1
//! ```

use alacarte_core::{Blocker, FrameState, Function, Item, Kind, LiveCursor, Operand, Route, Value};
use alacarte_emit::Views;
use alacarte_ir::{self as ir, Opcode};
use alacarte_observe::View;
use rustc_hash::FxHashSet;

/// `next` is the plan of `route` from where `manual` lands.
pub(super) fn check(
    views: &[&View],
    manual: &FrameState,
    route: &Route<'_>,
    next: &FrameState,
) -> Result<(), Blocker> {
    let (views, landing, inputs) = (Views(views), manual.frame.landing, next.inputs());
    let view = views.view(landing);
    let mut live = LiveCursor::new(&view.ssa);
    live.seek(landing.value);
    for &(value, operand) in &manual.frame.bindings {
        let constant = match operand {
            Operand::Constant(item) => Some(views.value(item)),
            _ => None,
        };
        let arrives_as = |stand_in: Item| match views.value(stand_in) {
            other if other.is_constant() => Some(other) == constant,
            _ => matches!(next.frame.binding(stand_in.value),
                Some(Operand::Source(other)) if manual.frame.binding(other) == Some(operand)),
        };
        // All that used it has moved up, and the plan sets the results too.
        let is_used_up = |twin: Value| {
            let target = &views.view(next.frame.landing).ssa;
            target.is_available(twin, next.frame.landing.value) && !next.frame.binds(twin)
        };
        let arrives = || {
            inputs.contains(&value)
                || route.twin(value).is_some_and(is_used_up)
                || route.stand_ins(value).into_iter().any(arrives_as)
        };
        // A comparison may have been folded for a value that itself is still there.
        let is_foreseen = || match (constant, possibilities(view, value)) {
            (Some(constant), Some(all)) => all.contains(&constant),
            _ => true,
        };
        if live.contains(value) && view.ssa.matters(value) && !(arrives() && is_foreseen()) {
            return Err(Blocker::Assumed(Item { value, ..landing }));
        }
    }
    Ok(())
}

/// The constants that `value` chooses among, if it can be nothing else.
fn possibilities(view: &View, value: Value) -> Option<Vec<ir::Value>> {
    let ssa: &Function = &view.ssa;
    let (mut work, mut seen, mut all) = (vec![value], FxHashSet::default(), Vec::new());
    while let Some(value) = work.pop() {
        match ssa.kind(value) {
            _ if !seen.insert(value) => {}
            Kind::Constant | Kind::Undefined => all.push(view.value(value)),
            Kind::Phi => work.extend(ssa.operands(value)),
            _ if view.value(value).is(Opcode::LLVMSelect) => work.extend(&ssa.operands(value)[1..]),
            _ => return None,
        }
    }
    Some(all)
}
