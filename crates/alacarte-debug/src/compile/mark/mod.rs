//! Puts markers into a function as clang's front end emits it.

mod arms;
mod assignments;
mod stops;

use alacarte_ir::Value;

use crate::analysis::view::View;

pub fn mark(function: Value) {
    let view = View::new(function);
    // A coroutine's locals move to its frame, and those of an unoptimized function stay in theirs.
    let keeps_slots = ["optnone", "presplitcoroutine"]
        .iter()
        .any(|&name| function.has_attribute(name));
    let slots = if keeps_slots {
        assignments::Slots::default()
    } else {
        assignments::Slots::find(&view)
    };
    let arms = arms::find(&view);
    let stops = stops::choose(&view, function, &arms);
    slots.mark(&view, &arms, &stops::insert(stops));
}
