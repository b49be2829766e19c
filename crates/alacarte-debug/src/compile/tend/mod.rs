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
        let run = |pipeline| {
            self.engine.run(pipeline, function);
            self.engine.forget(function);
        };
        match hook {
            Hook::Before(b"SROAPass") => {
                !self.headers.is_empty() && headers::unmark(function, self.headers)
            }
            Hook::After(b"SROAPass") => {
                crowds::thin(function) | self.shadows.cast(function, &|| run("sroa"))
            }
            Hook::Before(b"TailCallElimPass") => recursion::release(function),
            Hook::Before(b"SimplifyCFGPass") => {
                branches::soften(function, branches::Insistence::Refrains)
            }
            Hook::Before(b"AggressiveInstCombinePass") => bytes::release(function),
            Hook::Simplifying => shadows::release_addresses(function),
            Hook::BeforeVectorizing => {
                shadows::conceal(function) | loops::release(function, self.engine, self.vectorizes)
            }
            // It would take a store for dead that the next line overwrites.
            Hook::Before(b"EarlyCSEPass") => self.disguise(function.blocks(), Sight::Opaque),
            Hook::Before(b"SLPVectorizerPass") => {
                self.progress = Some(stores::Progress::of(function));
                self.disguise(
                    function
                        .blocks()
                        .filter(|&block| stores::keeps_order(block)),
                    Sight::Opaque,
                )
            }
            // Callers may merge and hoist the calls of a function that is pure but for its markers.
            Hook::Before(b"PostOrderFunctionAttrsPass") => {
                self.disguise(function.blocks(), Sight::Nothing)
            }
            Hook::After(_) => {
                let disguised = self.disguised.drain(..);
                disguised.for_each(|(call, sight)| call.set_marker_sight(sight));
                self.progress
                    .take()
                    .is_some_and(|progress| progress.drop_crossed(function))
            }
            Hook::Before(_) => false,
        }
    }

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
