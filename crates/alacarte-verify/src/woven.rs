//! Compiles a weave and its transitions.

use std::mem::offset_of;

use alacarte_emit::{Probe, Site, Weave, frame};
use alacarte_ir::{self as ir, Module};
use alacarte_jit::{CompileError, Compiler, Runtime};
use alacarte_llvm::Passes;
use alacarte_observe::{Optimizer, Tree, View, prepare};
use alacarte_resident::weave::{Chunk, FrameHeader, Transition};

const _: () = assert!(
    offset_of!(FrameHeader, clock) == offset_of!(frame::Header, clock)
        && offset_of!(FrameHeader, site) == offset_of!(frame::Header, site)
);

/// A function's versions, in a module of their own. It must stay under the compiler's lock.
pub(crate) struct Woven {
    pub weave: Weave,
    pub id: usize,
    /// Dropped last, since the weave's functions are in it.
    module: Module,
}

impl Woven {
    /// Makes one version from base for each of `pipelines`. `None` if `weave` gives up.
    pub fn new(
        runtime: &Runtime,
        compiler: &mut Compiler,
        id: usize,
        pipelines: &[&Passes],
        weave: impl FnOnce(Tree) -> Option<Weave>,
    ) -> Option<Self> {
        let module = compiler.program.sibling();
        let root = compiler.import(&module, id, &runtime.symbol(id, "root"));
        prepare(root);
        let optimizer = Optimizer(compiler.engine().clone());
        let mut tree = Tree::new(View::read(root));
        pipelines
            .iter()
            .for_each(|passes| _ = tree.derive(&optimizer, 0, passes));
        Some(Self {
            weave: weave(tree)?,
            id,
            module,
        })
    }

    pub fn compile_body(
        &self,
        runtime: &Runtime,
        compiler: &mut Compiler,
        probe: Probe,
    ) -> Result<u64, CompileError> {
        let root = self.weave.tree().view(0).function;
        let body = self
            .module
            .add_function(runtime.symbol(self.id, "versions"), root.content_type());
        body.copy_signature_from(root);
        self.weave.emit_body(body, probe);
        Ok(self.install(runtime, compiler, &[body])?[0])
    }

    /// By site: the transitions of `sites`.
    pub fn compile_transitions(
        &self,
        runtime: &Runtime,
        compiler: &mut Compiler,
        sites: &[u32],
    ) -> Result<Vec<Option<&'static Transition>>, CompileError> {
        let (transfers, functions) = self
            .weave
            .emit_transfers(sites, &runtime.symbol(self.id, "transfer"));
        let addresses = self.install(runtime, compiler, &functions)?;
        let (all, name) = (self.weave.sites(), &runtime.functions[self.id].name);
        let number = |site: Site| self.weave.tree().view(site.version).number(site.point);
        let mut transitions = vec![None; all.len()];
        for (&site, transfer) in sites.iter().zip(transfers) {
            let from = all[site as usize];
            let Some(landing) = from.landing else {
                continue;
            };
            let to = all[landing as usize];
            let detail = format_args!(
                "version {} point {} to version {} point {}",
                from.version,
                number(from),
                to.version,
                number(to)
            );
            let chunks = transfer.chunks.iter().map(|chunk| Chunk {
                function: addresses[chunk.function as usize],
                case: chunk.case,
            });
            transitions[site as usize] = Some(runtime.arena.put(Transition {
                landing,
                event: (runtime.trace).transition(
                    runtime.arena,
                    to.version > from.version,
                    name,
                    detail,
                )?,
                chunks: runtime.arena.put_all(chunks)?,
                requires: runtime.arena.put_all(transfer.requires)?,
                values: transfer.values,
                flags: transfer.flags,
            })?);
        }
        Ok(transitions)
    }

    fn install(
        &self,
        runtime: &Runtime,
        compiler: &mut Compiler,
        functions: &[ir::Value],
    ) -> Result<Vec<u64>, CompileError> {
        if functions.is_empty() {
            return Ok(Vec::new());
        }
        let module = self.module.sibling();
        functions
            .iter()
            .for_each(|function| function.move_to(*module));
        runtime.install(compiler.quick_generator()?, module, functions)
    }
}
