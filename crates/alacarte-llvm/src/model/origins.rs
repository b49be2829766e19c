//! Remembers what became of each part of a function of the host.

use alacarte_core::{Node, Value};
use alacarte_ir::{self as ir, Event, Watcher};
use alacarte_observe::{View, name_values, needs_preparing, prepare};
use rustc_hash::FxHashMap;

/// By the address of the host's value, which is never followed: the host may have freed it.
pub(crate) struct Origins(FxHashMap<ir::Value, Origin>);

#[derive(Clone, Copy)]
pub(crate) struct Origin {
    pub point: Option<Value>,
    pub local: Option<Value>,
}

impl Origins {
    /// The values of a function that the host may ask about.
    pub fn parts(function: ir::Value) -> Vec<ir::Value> {
        let block = |block: ir::Block| std::iter::once(block.value()).chain(block.instructions());
        let body = function.blocks().flat_map(block);
        function.arguments().chain(body).collect()
    }

    /// Makes `copy`, a fresh copy of the function that had `originals`, into a base version.
    pub fn trace(originals: Vec<ir::Value>, copy: ir::Value) -> (View, Self) {
        let parts = Self::parts(copy);
        // Watching every value costs more than all the rest.
        let watcher = needs_preparing(copy).then(|| Watcher::<Node>::with_capacity(parts.len()));
        (watcher.iter()).for_each(|watcher| parts.iter().for_each(|&part| _ = watcher.node(part)));
        prepare(copy);
        name_values(copy);
        let view = View::read(copy);

        let events = watcher.iter().flat_map(Watcher::take_events);
        let replacements: FxHashMap<Node, Node> = events
            .filter_map(|event| match event {
                Event::Replaced { old, new, .. } => Some((old, new)),
                Event::Deleted { .. } => None,
            })
            .collect();
        let survivor = |node: Node| match &watcher {
            Some(watcher) => view.find(watcher.value(node)?),
            None => view.find(parts[node.as_u32() as usize]),
        };
        let mut origins = FxHashMap::with_capacity_and_hasher(parts.len(), Default::default());
        let (arguments, mut next_point) = (view.ssa.arguments().count(), None);
        // Backwards, so that a block, a φ or a promoted access gets the point that follows it.
        for (index, original) in originals.into_iter().enumerate().rev() {
            let node = Node::from_u32(index as u32);
            let own = survivor(node).filter(|&value| view.ssa.is_instruction(value));
            if let Some(own) = own.filter(|&own| own >= view.ssa.start(view.ssa.block(own))) {
                next_point = view.ssa.is_point(own).then_some(own);
            }
            let mut heirs = std::iter::successors(Some(node), |old| replacements.get(old).copied());
            let (point, local) = (
                next_point.filter(|_| index >= arguments),
                heirs.find_map(survivor),
            );
            origins.insert(original, Origin { point, local });
        }
        (view, Self(origins))
    }

    pub fn of(&self, original: ir::Value) -> Option<Origin> {
        self.0.get(&original).copied()
    }
}
