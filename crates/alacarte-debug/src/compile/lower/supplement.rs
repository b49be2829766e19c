//! Adds to LLVM's own records, in code that has no markers.

use alacarte_ir::{Record, Value};

use super::expression::Expression;
use super::keep::expression;
use crate::analysis::history::History;
use crate::analysis::timeline::{EventKind, Timeline};
use crate::analysis::view::View;

/// Says in each block where a variable's value is, or how live values give it, since the code
/// generator loses track at merges and after last uses. It follows arguments best by itself.
/// No instruction changes.
pub fn supplement(function: Value) {
    let view = View::new(function);
    let timeline = Timeline::of_records(&view, false);
    for (instance, data) in &timeline.instances {
        let history = History::new(&view, &timeline, instance);
        for stretch in &history.blocks {
            let mut current = None;
            for (event, definition) in stretch.events() {
                let Some(value) = history.value(definition) else {
                    continue;
                };
                if let EventKind::Assign(..) = event.kind {
                    current = Some(Expression::direct(value));
                } else if !value.is_argument()
                    && let Some(known) = expression(&view, &timeline, value, event)
                    && current.as_ref() != Some(&known)
                {
                    let Expression { leaves, operations } = current.insert(known);
                    Record::insert(
                        view.handle(event.at),
                        data.variable,
                        data.location,
                        leaves,
                        operations,
                    );
                }
            }
        }
    }
}
