//! Puts markers into a function as clang's front end emits it.

mod assignments;
mod stops;
mod variables;

use alacarte_ir::Value;

use crate::analysis::view::View;
use variables::Variables;

pub fn mark(function: Value) {
    let view = View::new(function);
    let first_stops = stops::insert(stops::choose(&view));
    // The locals of an unoptimized function stay in its frame.
    if !function.has_attribute("optnone") {
        let variables = Variables::take(function);
        assignments::mark(function, &view, &variables, &first_stops);
    }
}
