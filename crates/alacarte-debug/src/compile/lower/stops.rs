//! Hands the stops to the code generator.

use alacarte_ir::{DebugLoc, Value};
use rustc_hash::FxHashMap;

use crate::analysis::marker::{Marker, Stop};
use crate::compile::line_table::discriminator;

/// The vectorizer repeats each marker once per lane. Only those of the first lane are kept, so a
/// vector iteration looks like the first of the source's iterations that it covers.
pub fn drop_lanes(function: Value) {
    let mut previous = None;
    for call in function.markers() {
        let marker = Marker::of(call);
        let this = Some((call.block(), marker, call.location()));
        if std::mem::replace(&mut previous, this) == this
            && !matches!(marker, Some(Marker::Assign(_)))
        {
            call.erase_instruction();
        }
    }
}

/// Debuggers put a line's breakpoint at one address per lexical block. So where a pass has copied a
/// stop, each copy gets a block of its own, and the breakpoint is hit on every path.
pub fn place(function: Value) {
    let key = |location: DebugLoc| (location.scope(), location.line(), location.inlined_at());
    let mut copies: FxHashMap<_, Vec<Value>> = FxHashMap::default();
    let mut stops = Vec::new();
    for call in function.markers() {
        if let (Some(Marker::Stop(stop)), Some(location)) = (Marker::of(call), call.location()) {
            let placed = call.insert_empty_assembly();
            placed.set_location(Some(location.with_discriminator(discriminator(stop))));
            if stop == Stop::First {
                copies.entry(key(location)).or_default().push(placed);
                stops.push(location);
            }
        }
    }
    let mut blocks = FxHashMap::default();
    for location in stops {
        let copies = copies
            .remove(&key(location))
            .filter(|copies| copies.len() > 1);
        for (index, copy) in copies.into_iter().flatten().enumerate() {
            let scope = location.scope();
            let block = *blocks
                .entry((scope, index))
                .or_insert_with(|| scope.add_visible_block());
            copy.set_location(Some(
                location
                    .in_scope(block)
                    .with_discriminator(discriminator(Stop::First)),
            ));
        }
    }
}
