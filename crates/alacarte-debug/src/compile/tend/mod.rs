//! Runs between LLVM's passes. It follows variables out of memory, and takes markers out of the way.

mod branches;
mod bytes;
mod crowds;
mod headers;
mod loops;
mod recursion;
mod shadows;
mod stores;

use alacarte_ir::backend::Hook;
use alacarte_ir::{Block, Engine, Opcode, Scope, Sight, Value};
use rustc_hash::FxHashSet;

use crate::analysis::marker::Marker;
use branches::Insistence;

pub struct Tender<'a> {
    engine: &'a Engine,
    vectorizes: bool,
    /// The marked functions of system headers.
    headers: &'a FxHashSet<Scope>,
    shadows: shadows::Shadows,
    /// The markers that are in disguise for one pass, each with its own sight.
    disguised: Vec<(Value, Sight)>,
    progress: Option<stores::Progress>,
}

impl<'a> Tender<'a> {
    pub fn new(engine: &'a Engine, vectorizes: bool, headers: &'a FxHashSet<Scope>) -> Self {
        Self {
            engine,
            vectorizes,
            headers,
            shadows: shadows::Shadows::default(),
            disguised: Vec::new(),
            progress: None,
        }
    }

    /// Returns whether the function has changed, as far as analyses can tell.
    pub fn listen(&mut self, hook: Hook, function: Value) -> bool {
        let is_ours = || function.has_markers();
        let run_sroa = || {
            self.engine.run("sroa", function);
            self.engine.forget(function);
        };
        match hook {
            Hook::Before(b"SROAPass") if !self.headers.is_empty() => {
                headers::unmark(function, self.headers)
            }
            Hook::After(b"SROAPass") if is_ours() => {
                crowds::thin(function) | self.shadows.cast(function, &run_sroa)
            }
            Hook::Before(b"SimplifyCFGPass") if is_ours() => {
                branches::soften(function, Insistence::Refrains)
            }
            Hook::Before(b"AggressiveInstCombinePass") if is_ours() => bytes::release(function),
            Hook::Before(b"TailCallElimPass") => recursion::release(function),
            Hook::Simplifying => shadows::release_addresses(function),
            Hook::BeforeVectorizing if is_ours() => {
                shadows::conceal(function) | loops::release(function, self.engine, self.vectorizes)
            }
            // It would take a store for dead that the next line overwrites.
            Hook::Before(b"EarlyCSEPass") if is_ours() => {
                self.disguise(function.blocks(), Sight::Opaque)
            }
            Hook::Before(b"SLPVectorizerPass") if is_ours() => {
                self.progress = Some(stores::Progress::of(function));
                let ordered = function
                    .blocks()
                    .filter(|&block| stores::keeps_order(block));
                self.disguise(ordered, Sight::Opaque)
            }
            // Callers may merge and hoist the calls of a function that is pure but for its markers.
            Hook::Before(b"PostOrderFunctionAttrsPass") if is_ours() => {
                self.disguise(function.blocks(), Sight::Nothing)
            }
            Hook::After(_) => {
                let disguised = self.disguised.drain(..);
                disguised.for_each(|(call, sight)| call.set_marker_sight(sight));
                (self.progress.take()).is_some_and(|progress| progress.drop_crossed(function))
            }
            Hook::Before(_) | Hook::BeforeVectorizing => false,
        }
    }

    /// Hides all markers, or makes opaque the stops that follow a store. No analysis can tell.
    fn disguise(&mut self, blocks: impl Iterator<Item = Block>, sight: Sight) -> bool {
        let mut has_stored = false;
        for call in blocks.flat_map(Block::instructions) {
            has_stored |= call.is(Opcode::LLVMStore);
            let Some(marker) = Marker::of(call) else {
                continue;
            };
            let reads = matches!(marker, Marker::Stop(_)) && call.marker_reads_memory();
            if matches!(sight, Sight::Nothing) || reads && std::mem::take(&mut has_stored) {
                call.set_marker_sight(sight);
                self.disguised
                    .push((call, if reads { Sight::Memory } else { Sight::Itself }));
            }
        }
        false
    }
}
