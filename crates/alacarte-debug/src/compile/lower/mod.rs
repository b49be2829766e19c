//! Turns the markers of an optimized function into debug records, stores and statements.
//!
//! Each variable is taken alone: [`History`] finds which definition holds where, [`keep`] decides
//! what must be kept so that the definition is known wherever the program can be observed, and
//! [`records`] tells the code generator.

mod expression;
mod keep;
mod records;
mod salvage;
mod stops;
mod tail_calls;

use alacarte_ir::Value;

use crate::analysis::history::History;
use crate::analysis::marker::Marker;
use crate::analysis::timeline::Timeline;
use crate::analysis::view::View;
use keep::Keeping;
use records::Writer;

/// Leaves dead code behind. `None` if a pass has damaged a marker, so that the trace cannot be trusted.
pub fn lower(function: Value) -> Option<()> {
    let markers = function.markers();
    if markers.iter().any(|&call| Marker::of(call).is_none()) {
        return None;
    }
    if markers.is_empty() {
        return Some(());
    }
    if function.subprogram().is_some() {
        tail_calls::restore(function);
        stops::drop_lanes(function);
        salvage::strengthen(function);
        let view = View::new(function);
        let timeline = Timeline::of_markers(&view);
        let mut writer = Writer::new(&view, &timeline);
        for instance in timeline.instances.keys() {
            let history = History::new(&view, &timeline, instance);
            writer.write(
                instance,
                &history,
                &Keeping::new(&view, &timeline, &history),
            );
        }
        writer.finish();
        stops::place(function);
    }
    function
        .markers()
        .into_iter()
        .for_each(Value::erase_instruction);

    Some(())
}

/// Adds records for the variables that LLVM tracks and that can be computed from live values after
/// their own has died. It changes no instruction.
pub fn describe(function: Value) {
    let view = View::new(function);
    let timeline = Timeline::of_records(&view, false);
    for instance in timeline.instances.keys() {
        records::supplement(
            &view,
            &timeline,
            instance,
            &History::new(&view, &timeline, instance),
        );
    }
}
