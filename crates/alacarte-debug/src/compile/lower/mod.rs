//! Turns the markers of an optimized function into debug records, stores and statements.
//!
//! [`plan`] finds which definition of each variable holds where, and what the [`budget`] allows to be
//! kept. [`homes`] keeps that, [`places`] says where a variable then is, and [`records`] tells the
//! code generator.

mod budget;
mod counters;
mod expression;
mod homes;
mod keep;
mod places;
mod plan;
mod records;
mod salvage;
mod stops;
mod supplement;
mod tail_calls;

use alacarte_ir::{Engine, Value};

use crate::analysis::marker::Marker;
use crate::analysis::means::Means;
use crate::analysis::timeline::Timeline;
use crate::analysis::view::View;
use budget::Budget;
use homes::Homes;
use places::Places;
use plan::Plan;
use records::Writer;
pub use supplement::supplement;

/// Leaves dead code behind. `None` if a pass has damaged a marker, so that the trace cannot be trusted.
pub fn lower(function: Value, engine: &Engine) -> Option<()> {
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
        // A store can then wait for the exit of its loop.
        engine.run("loop-simplify", function);
        engine.forget(function);
        let mut view = View::new(function);
        if Means::of(function) != Means::Slender && counters::revive(function, &view) {
            view = View::new(function);
        }
        // Stops and values may each spend as much.
        let budget = Budget::new(&view);
        stops::ration(&view, budget.clone());
        let timeline = Timeline::of_markers(&view);
        let plan = Plan::new(&view, &timeline, budget);
        let homes = Homes::fill(&view, &timeline, &plan);
        let places = Places::new(&view, &timeline, &plan, &homes);
        let writer = Writer::new(&view, &timeline);
        for (instance, history) in places.declare_or_list() {
            writer.write(instance, history, &places);
        }
        homes.share(&timeline);
        stops::place(function);
    }
    function
        .markers()
        .into_iter()
        .for_each(Value::erase_instruction);

    Some(())
}
