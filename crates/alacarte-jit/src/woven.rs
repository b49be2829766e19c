//! Links a weave, and makes its transitions at run time.

use std::mem;

use alacarte_llvm::Passes;
use alacarte_llvm::internal::{Probe, Transfer, Tree, View, Weave, frame};
use alacarte_llvm::ir::{self, Module};

use crate::compiler::Compiler;
use crate::runtime::Jit;

/// A function's versions, in a module of their own. It must stay under the compiler's lock.
pub(crate) struct Versions {
    pub weave: Weave,
    name: String,
    /// Dropped last, since the weave's functions are in it.
    module: Module,
}

/// The transition of one site, ready to run.
pub(crate) struct Transition {
    pub landing: u32,
    pub goes_up: bool,
    transfer: Transfer,
    chunks: Vec<(ChunkFunction, u32)>,
}

type ChunkFunction = extern "C" fn(*mut frame::Header, u32);

/// What a value holds if the plan did not supply it. As a pointer it faults.
const RUBBISH: u8 = 0xA5;

impl Versions {
    /// Makes one version from base for each of `pipelines`. `None` if `weave` gives up.
    pub fn new(
        jit: &Jit,
        compiler: &mut Compiler,
        id: usize,
        pipelines: &[&Passes],
        weave: impl FnOnce(Tree) -> Option<Weave>,
    ) -> Option<Self> {
        let (module, name) = (compiler.program.sibling(), jit.functions[id].name.clone());
        let mut tree = Tree::new(View::read(compiler.import(
            &module,
            id,
            &format!("{name}.root"),
        )));
        pipelines
            .iter()
            .for_each(|passes| _ = tree.derive(&compiler.optimizer, 0, passes));
        Some(Self {
            weave: weave(tree)?,
            name,
            module,
        })
    }

    pub fn compile_body(
        &self,
        jit: &Jit,
        compiler: &mut Compiler,
        probe: Probe,
    ) -> Result<u64, String> {
        let root = self.weave.tree().view(0).function;
        let body = self
            .module
            .add_function(format!("{}.versions", self.name), root.content_type());
        body.copy_signature_from(root);
        self.weave.emit_body(body, probe);
        Ok(self.install(jit, compiler, &[body])?[0])
    }

    /// By site: the transitions of `sites`.
    pub fn compile_transitions(
        &self,
        jit: &Jit,
        compiler: &mut Compiler,
        sites: &[u32],
    ) -> Result<Vec<Option<Transition>>, String> {
        let (transfers, functions) = self
            .weave
            .emit_transfers(sites, &format!("{}.transfer", self.name));
        let addresses = self.install(jit, compiler, &functions)?;
        let all = self.weave.sites();
        let mut transitions: Vec<_> = all.iter().map(|_| None).collect();
        for (&site, transfer) in sites.iter().zip(transfers) {
            // SAFETY: the functions of chunks have this signature.
            let function = |index: u32| unsafe {
                mem::transmute::<usize, ChunkFunction>(addresses[index as usize] as usize)
            };
            let chunks = transfer
                .chunks
                .iter()
                .map(|chunk| (function(chunk.function), chunk.case))
                .collect();
            let from = all[site as usize];
            transitions[site as usize] = from.landing.map(|landing| Transition {
                landing,
                goes_up: all[landing as usize].version > from.version,
                transfer,
                chunks,
            });
        }
        Ok(transitions)
    }

    fn install(
        &self,
        jit: &Jit,
        compiler: &mut Compiler,
        functions: &[ir::Value],
    ) -> Result<Vec<u64>, String> {
        if functions.is_empty() {
            return Ok(Vec::new());
        }
        let module = self.module.sibling();
        functions
            .iter()
            .for_each(|function| function.move_to(*module));
        jit.install(&mut compiler.generator, module, functions)
    }
}

/// The frame of the woven activation that has called the runtime. Only generated code makes one.
#[repr(transparent)]
pub(crate) struct Frame(*mut frame::Header);

impl Frame {
    pub fn header(&mut self) -> &mut frame::Header {
        // SAFETY: the frame starts with a header, and its activation is waiting for this call.
        unsafe { &mut *self.0 }
    }

    /// `transition` must be of this frame's function and current site. Returns false, and does
    /// nothing, if an earlier transition left out a value that this one would keep.
    pub fn make(&mut self, transition: &Transition) -> bool {
        let (
            bytes,
            Transfer {
                requires,
                values,
                flags,
                ..
            },
        ) = (self.0.cast::<u8>(), &transition.transfer);
        // SAFETY: the offsets come from the layout of this very frame.
        unsafe {
            if requires.iter().any(|&flag| *bytes.add(flag as usize) == 0) {
                return false;
            }
            bytes.add(values.start).write_bytes(RUBBISH, values.len());
            bytes.add(flags.start).write_bytes(0, flags.len());
        }
        transition
            .chunks
            .iter()
            .for_each(|&(function, case)| function(self.0, case));
        true
    }
}
