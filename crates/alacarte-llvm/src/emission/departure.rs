//! Emits what a frame does once an OSR point has fired or a guard has failed.

use alacarte_core::{Operand, Value};
use alacarte_emit::exit::{Handover, forget_lifetime};
use alacarte_emit::{SCRATCH, Slots, Views};
use alacarte_ir::{self as ir, Builder};
use alacarte_observe::View;

use crate::model::{Callback, Way};
use crate::{Exit, OpenPoint, Point, Transition, Versions};

/// Emits the search for a continuation, which goes on to `stay` if there is none. `weights` are
/// for finding one and for staying. Returns `None` for a way that needs no continuation.
pub(super) fn find_continuation(
    builder: &Builder,
    way: &Way,
    stay: Option<ir::Block>,
    weights: Option<[u32; 2]>,
) -> Option<ir::Value> {
    let types = builder.types;
    let load = |cell: ir::Value| {
        let load = builder.load(types.pointer(), cell);
        // On x86 any load acquires, and the quick code generator gives up on an atomic one.
        match builder.module.triple().starts_with("x86_64") {
            true => load.set_volatile(),
            false => load.set_atomic(true),
        }
        load
    };
    let ask = |function: ir::Value, data: ir::Value| {
        let call = builder.call(types.pointer(), function, &[data]);
        call.add_attribute("nounwind");
        call
    };
    let found = match way {
        Way::Cell(cell) => load(cell.value()),
        Way::Lookup(Callback { function, data }) => ask(function.value(), data.value()),
        Way::Open(OpenPoint(opening)) => {
            let (first, cached) = (
                builder.block(),
                load(types.address(opening.target.as_ptr() as usize)),
            );
            let (asking, join) = (builder.new_block("osr.ask"), builder.new_block("osr.found"));
            builder.branch(builder.is_nonzero(cached), join, asking);
            builder.at_end(asking);
            let resolve = types.address(OpenPoint::resolve as *const () as usize);
            let built = ask(resolve, types.address(opening.address()));
            builder.jump(join);
            let either = builder.at_end(join).phi(types.pointer());
            either.add_incoming(cached, first);
            either.add_incoming(built, asking);
            either
        }
        Way::Interpreter(_) => return None,
    };
    if let Some(stay) = stay {
        let leave = builder.new_block("osr.leave");
        let branch = builder.branch(builder.is_nonzero(found), leave, stay);
        weights.inspect(|weights| branch.set_branch_weights(weights));
        builder.at_end(leave);
    }
    Some(found)
}

/// Ends the builder's block in `source`, a copy of the exit's version, and returns the call.
pub(super) fn take_exit(
    versions: &Versions<'_>,
    builder: &Builder,
    source: &View,
    (exit, way): (&Exit, &Way),
    continuation: Option<ir::Value>,
) -> ir::Value {
    let (state, layout) = (exit.0.state.as_ref(), &exit.0.layout);
    let bound =
        state.map(|state| Views(&versions.views()).run(builder, state, |v| source.value(v)));
    let given = |value: Value| {
        bound
            .as_ref()
            .map_or_else(|| source.value(value), |bound| bound[&value])
    };
    let is_input = |value| {
        state.is_none_or(|state| matches!(state.frame.binding(value), Some(Operand::Source(_))))
    };
    if layout.slots != Slots::Shared {
        let shared = layout
            .entries()
            .filter(|&(_, passing, _)| layout.shares(passing));
        let slots = shared.filter(|&(value, ..)| is_input(value));
        slots.for_each(|(slot, ..)| forget_lifetime(given(slot)));
    }
    let handover = Handover {
        layout,
        view: state.map_or(source, |_| versions.view(exit.landing().version)),
        given: &given,
    };
    let (Way::Interpreter(Callback { function, data }), None) = (way, continuation) else {
        return handover.call(
            builder,
            continuation.expect("only an interpreter needs none"),
        );
    };
    let transition = Transition {
        from: exit.point(),
        to: exit.landing(),
    };
    announce(versions, builder, transition);
    handover.interpret(
        builder,
        function.value(),
        &[data.value(), spell(builder, transition)],
    )
}

/// Tells the host's listener, if there is one.
pub(super) fn announce(versions: &Versions<'_>, builder: &Builder, transition: Transition) {
    if let Some(Callback { function, data }) = &versions.listener {
        let arguments = [data.value(), spell(builder, transition)];
        let call = builder.call(builder.types.void(), function.value(), &arguments);
        call.add_attribute("nounwind");
    }
}

/// A stack slot that holds `transition`.
fn spell(builder: &Builder, Transition { from, to }: Transition) -> ir::Value {
    let words = |point: Point| [point.version.owner, point.version.index, point.number];
    let words = [words(from), words(to)].concat();
    let slot = builder.stack_slot(builder.types.int(32).array(words.len() as u64));
    slot.set_mark(SCRATCH);
    for (word, offset) in words.into_iter().zip((0..).step_by(4)) {
        builder.store(builder.types.i32(word), builder.offset(slot, offset));
    }
    slot
}
