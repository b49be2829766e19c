//! Hands a function of a system header back to LLVM's care where it has been inlined.
//!
//! Such code is mostly layers of calls that leave no instructions, and its stops would be `nop`s.

use alacarte_ir::{Record, Scope, Value};
use rustc_hash::FxHashSet;

use crate::analysis::marker::{Marker, is_piece, is_shadow, weak_record};

/// `headers` are the marked functions of system headers. Returns whether `function` changed.
pub fn unmark(function: Value, headers: &FxHashSet<Scope>) -> bool {
    let mut has_changed = false;
    for call in function.markers() {
        let inlined = call.location().filter(|at| at.inlined_at().is_some());
        let Some(location) = inlined.filter(|at| headers.contains(&at.scope().subprogram())) else {
            continue;
        };
        let marker = Marker::of(call);
        if let Some(variable) = marker.and_then(Marker::variable) {
            // The user's variables may still point into its shadow.
            if is_piece(variable) {
                continue;
            }
            let weak = weak_record(call, variable).filter(|_| call.marker_operand().is_none());
            let value = call.marker_operand().or(weak.and_then(Record::plain_value));
            let value = value.filter(|value| !value.origins().into_iter().any(is_shadow));
            weak.inspect(|record| record.erase());
            match (marker, value) {
                (Some(Marker::Locate(_)), Some(slot)) if slot.is_static_alloca() => {
                    Record::declare(call, variable, location, slot, 0)
                }
                (Some(Marker::Locate(_)), _) => {}
                _ => Record::insert(call, variable, location, value.as_slice(), &[]),
            }
        }
        call.erase_instruction();
        has_changed = true;
    }
    has_changed
}
