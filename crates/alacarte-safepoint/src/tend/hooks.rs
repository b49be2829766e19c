//! What is done when.

use alacarte_ir::backend::Hook;
use alacarte_ir::{self as ir};

use super::pruning::{Stage, prune};
use super::{objects, pins, recursion, strips, tails, traces};
use crate::model::{Registry, TENDED, base_of};

/// For a function that has just been marked.
pub(crate) fn begin(registry: &mut Registry, function: ir::Value) {
    tails::drop_markers(registry, function);
    if function.instructions().any(|each| each.bundle().is_some()) {
        pins::pin_all(registry, function);
        objects::promote(registry, function);
    }
}

/// Returns whether it may have changed `function`.
pub(crate) fn listen(registry: &mut Registry, hook: Hook, function: ir::Value) -> bool {
    if function.property(TENDED).is_none() {
        return false;
    }
    let mut has_changed = mend_bundles(registry, function, hook);
    has_changed |= traces::gather(registry, function, matches!(hook, Hook::BeforeVectorizing));
    // A frame that seems to have nothing left to do may have more in base.
    if !registry.has_trust {
        has_changed |= tails::drop_markers(registry, function);
    }
    has_changed |= prune(registry, function, Stage::Optimizing);
    has_changed |= objects::promote(registry, function);
    match hook {
        Hook::Simplifying => has_changed | recursion::eliminate(registry, function),
        Hook::BeforeVectorizing => has_changed | strips::strip_mine(registry, function),
        Hook::Before(_) | Hook::After(_) => has_changed,
    }
}

/// Leaves only the markers and exits that are to be lowered.
pub(crate) fn finish(registry: &mut Registry, function: ir::Value) {
    traces::gather(registry, function, true);
    for instruction in function.instructions() {
        if instruction.callee() == Some(registry.pin) {
            instruction.erase_instruction();
        } else if instruction.bundle().is_some() && !registry.is_own(instruction) {
            instruction.with_bundle(&[]);
        }
    }
    prune(registry, function, Stage::Done);
}

fn mend_bundles(registry: &Registry, function: ir::Value, hook: Hook) -> bool {
    let (mut has_changed, base) = (false, base_of(function));
    for call in function.instructions() {
        let Some(bundle) = call.bundle() else {
            continue;
        };
        // The inliner takes a call for blind to a `noalias` parameter that is only in its bundle.
        if call.has_metadata("noalias") {
            call.clear_metadata("noalias");
            has_changed = true;
        }
        if registry.is_own(call) {
            continue;
        }
        let is_settled = match call.real_callee() {
            Some(callee) if callee == function => false,
            Some(callee) => {
                matches!(hook, Hook::BeforeVectorizing)
                    || callee.is_function() && callee.is_declaration()
            }
            None => true,
        };
        if is_settled {
            call.with_bundle(&[]);
        } else if registry.peek(call, base).is_none()
            && (bundle.len() > 1 || call.operand(bundle.start) != registry.blocked_segment()[0])
        {
            call.with_bundle(&registry.blocked_segment());
        } else {
            continue;
        }
        has_changed = true;
    }
    has_changed
}
