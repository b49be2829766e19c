//! Learns which functions were inlined where. Debug information forgets those that left no code.

use alacarte_ir::{self as ir, Builder};

use crate::model::{Registry, TENDED, TRACED, hoist_slots};

pub(crate) fn leave_trace(registry: &mut Registry, function: ir::Value, index: usize) {
    if function.property(TENDED).is_none() || function.has_attribute("naked") {
        return;
    }
    function.set_property(TRACED, &index.to_string());
    let builder = Builder::new(registry.module);
    builder.before(hoist_slots(function)).forget_location();
    let trace = |builder: &Builder| {
        builder.call_function(registry.trace, &[builder.types.i32(index as u32)]);
    };
    trace(&builder);
    // A call that is declared to have no effect may go without ever being inlined.
    if function.has_attribute("memory") {
        let calls = function.users().filter(|user| user.is_instruction());
        for call in calls.filter(|call| call.callee() == Some(function)) {
            if call.block().function().property(TENDED).is_some() {
                trace(builder.before(call));
            }
        }
    }
}

/// Notes the traces of other functions and erases them. Its own stays until inlining `is_over`.
pub(super) fn gather(registry: &mut Registry, function: ir::Value, is_over: bool) -> bool {
    let Some(own) = function.property(TRACED).and_then(|own| own.parse().ok()) else {
        return false;
    };
    let (mut has_changed, mut has_own) = (false, is_over);
    for call in function.instructions() {
        if call.callee() != Some(registry.trace) {
            continue;
        }
        let index = call.operand(0).as_integer().expect("no two are merged") as usize;
        registry.inlined.entry(own).or_default().insert(index);
        if index != own || std::mem::replace(&mut has_own, true) {
            call.erase_instruction();
            has_changed = true;
        }
    }
    has_changed
}
