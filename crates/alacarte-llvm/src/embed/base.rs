//! Copies a function of the host, and remembers what became of each of its parts.

use alacarte_core::{Node, Value};
use llvm_sys::LLVMTypeKind;
use rustc_hash::FxHashMap;

use super::Error;
use super::error::require;
use crate::edge::Optimizer;
use crate::ir::{self, Event, Linkage, Stash, Watcher};
use crate::listing::name_values;
use crate::prepare::number_labels;
use crate::view::View;

/// By the address of the host's value, which is never followed: the host may have freed it.
#[derive(Default)]
pub(super) struct Origins {
    pub points: FxHashMap<ir::Value, Value>,
    pub locals: FxHashMap<ir::Value, Value>,
}

pub(super) fn check_definition(function: ir::Value) -> Result<(), Error> {
    require!(
        function.is_function() && !function.is_declaration(),
        "a function with a body is needed"
    );
    require!(
        !function.content_type().parts().into_iter().any(is_scalable),
        "a scalable vector has no fixed size, so it cannot be a parameter or the result"
    );
    if function.is_valid() {
        return Ok(());
    }
    let (name, faults) = (function.name(), function.module().verify().err());
    let faults = faults.unwrap_or_default();
    Err(Error::Llvm(format!("`{name}` is not valid IR: {faults}")))
}

fn is_scalable(ty: ir::Type) -> bool {
    ty.kind() == LLVMTypeKind::LLVMScalableVectorTypeKind || ty.parts().into_iter().any(is_scalable)
}

pub(super) fn foreign_label(owner: String) -> Error {
    Error::Misuse(format!("a label of `{owner}` is used outside it"))
}

/// The base version of `function`, which must have passed [`check_definition`].
pub(super) fn import(
    stash: &Stash,
    optimizer: &Optimizer,
    function: ir::Value,
) -> Result<(View, Origins), Error> {
    // Tables of labels are the host's data, so this much has to happen in the host's module.
    number_labels(function);
    let copy = stash.copy(function).map_err(foreign_label)?;
    copy.set_linkage(Linkage::LLVMInternalLinkage);
    copy.set_name([&function.name_bytes()[..], b".base"].concat());
    let watcher = Watcher::with_capacity(0);
    let nodes: Vec<Node> = parts(copy).map(|part| watcher.node(part)).collect();
    optimizer.prepare(copy);
    name_values(copy);
    let view = View::read(copy);

    let events = watcher.take_events().into_iter();
    let replacements: FxHashMap<Node, Node> = events
        .filter_map(|event| match event {
            Event::Replaced { old, new, .. } => Some((old, new)),
            Event::Deleted { .. } => None,
        })
        .collect();
    let survivor = |node: Node| view.find(watcher.value(node)?);
    let (mut origins, mut next_point) = (Origins::default(), None);
    let originals: Vec<_> = parts(function).collect();
    // Backwards, so that a block, a φ or a promoted access gets the point that follows it.
    for (original, node) in originals.into_iter().zip(nodes).rev() {
        let own = survivor(node).filter(|&value| view.ssa.is_instruction(value));
        if let Some(own) = own.filter(|&own| own >= view.ssa.start(view.ssa.block(own))) {
            next_point = view.ssa.is_point(own).then_some(own);
        }
        if let Some(point) = next_point.filter(|_| !original.is_argument()) {
            origins.points.insert(original, point);
        }
        let mut heirs = std::iter::successors(Some(node), |old| replacements.get(old).copied());
        if let Some(value) = heirs.find_map(survivor) {
            origins.locals.insert(original, value);
        }
    }
    Ok((view, origins))
}

fn parts(function: ir::Value) -> impl Iterator<Item = ir::Value> {
    let block = |block: ir::Block| std::iter::once(block.value()).chain(block.instructions());
    function
        .arguments()
        .chain(function.blocks().flat_map(block))
}
