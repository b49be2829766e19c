//! How much a function may spend for the debugger's sake.

use alacarte_ir::{Block, Graph, ModuleRef, Value};
use rustc_hash::FxHashSet;

#[derive(Clone, Copy, PartialEq)]
pub enum Means {
    /// It runs once.
    Ample,
    Ordinary,
    /// It is from a system header, which few users debug.
    Slender,
}

/// An attribute follows the function when a pass replaces it.
const KEY: &str = "alacarte-means";

impl Means {
    pub fn of(function: Value) -> Self {
        match function.property(KEY).as_deref() {
            Some("ample") => Self::Ample,
            Some("slender") => Self::Slender,
            _ => Self::Ordinary,
        }
    }

    pub fn grant(self, function: Value) {
        match self {
            Self::Ample => function.set_property(KEY, "ample"),
            Self::Ordinary => function.remove_property(KEY),
            Self::Slender => function.set_property(KEY, "slender"),
        }
    }
}

/// To `main`, and to the functions that the module calls only from blocks that run once.
pub fn grant_ample(module: ModuleRef) {
    let mut calls = FxHashSet::default();
    let mut work: Vec<_> = module.function("main").into_iter().collect();
    while let Some(function) = work.pop() {
        if function.is_declaration() || Means::of(function) == Means::Ample {
            continue;
        }
        Means::Ample.grant(function);
        let body = running_once(function)
            .into_iter()
            .flat_map(Block::instructions);
        for call in body.filter(|each| each.is_real_call()) {
            calls.insert(call);
            let callee = call.callee().filter(|own| own.is_function());
            work.extend(callee.filter(|own| own.users().all(|user| calls.contains(&user))));
        }
    }
}

/// The blocks whose speed does not matter.
pub fn running_once(function: Value) -> FxHashSet<Block> {
    if Means::of(function) != Means::Ample {
        return FxHashSet::default();
    }
    // Only the frequency knows of a cycle that has several entries.
    let graph = Graph::new(function);
    let blocks = graph.blocks().zip(function.frequencies());
    let once =
        blocks.filter(|&(block, frequency)| graph.loops().depth(block) == 0 && frequency <= 1.0);
    once.map(|(block, _)| graph.block(block)).collect()
}
