//! Gives up the stops of inlined code where there are more of them than instructions.
//!
//! That is what remains of templates that unroll a computation. Its stops would keep each
//! intermediate store, and the function from being inlined or vectorized in its turn.

use std::cell::LazyCell;

use alacarte_ir::Value;

use crate::analysis::costs::cost;
use crate::analysis::marker::{Marker, weaken};
use crate::analysis::means::running_once;

/// Fewer stops than this, with no call or branch between them, are never a crowd.
const SMALLEST_CROWD: usize = 24;

/// Returns whether the function changed.
pub fn thin(function: Value) -> bool {
    let (mut has_changed, once) = (false, LazyCell::new(|| running_once(function)));
    for block in function.blocks() {
        let body: Vec<_> = block.instructions().collect();
        for stretch in body
            .split(|each| each.is_real_call())
            .filter(|own| own.len() >= SMALLEST_CROWD)
        {
            let is_inlined_stop = |each: &Value| {
                matches!(Marker::of(*each), Some(Marker::Stop(_)))
                    && each.location().is_some_and(|at| at.inlined_at().is_some())
            };
            let stops: Vec<_> = stretch.iter().copied().filter(is_inlined_stop).collect();
            let work = || stretch.iter().copied().map(cost).sum::<f64>();
            if stops.len() >= SMALLEST_CROWD
                && 2.0 * stops.len() as f64 > work()
                && !once.contains(&block)
            {
                let assigns = |each: &Value| matches!(Marker::of(*each), Some(Marker::Assign(_)));
                let assignments: Vec<_> = stretch.iter().copied().filter(assigns).collect();
                assignments.into_iter().for_each(weaken);
                stops.into_iter().for_each(Value::erase_instruction);
                has_changed = true;
            }
        }
    }
    has_changed
}
