//! For those who make exits and base code of their own.

use std::collections::BTreeSet;

use alacarte_emit::exit::retract_promises;
use alacarte_ir::{self as ir, Builder, Linkage};
use rustc_hash::{FxHashMap, FxHashSet};

use super::base_code::{export, keep_plain};
use super::exits::Safepoint;
use super::optimized::{Optimized, tidy};
use super::polls::{Poll, sink, test};
use crate::model::{Error, Site};

/// The bases that have come back into the module, by index.
pub type Homecoming = Vec<(usize, ir::Value)>;

impl Optimized {
    pub fn sites(&self) -> &[Site] {
        &self.registry.sites
    }

    /// The indices of the functions whose calls the one with this index may have absorbed, and its own.
    pub fn absorbed(&self, function: usize) -> BTreeSet<usize> {
        let (mut all, mut work) = (BTreeSet::from([function]), vec![function]);
        while let Some(next) = work.pop() {
            let inlined = self.registry.inlined.get(&next).into_iter().flatten();
            work.extend(inlined.filter(|&&each| all.insert(each)));
        }
        all
    }

    /// Turns each of a function's `safepoints` into a test of `flag`, and a block that `fill` ends.
    pub fn branch(
        &self,
        safepoints: &[Safepoint],
        flag: ir::Value,
        mut fill: impl FnMut(&Builder, &Safepoint),
    ) {
        let function = safepoints[0].marker.block().function();
        let builder = Builder::new(self.registry.module);
        ir::restore_gotos(function);
        retract_promises(function);
        for safepoint in safepoints {
            let exit = function.append_block("");
            builder.at_end(exit).forget_location();
            fill(&builder, safepoint);
            sink(safepoint.marker, exit);
            let fires = Poll::Flag(flag).emit(builder.before(safepoint.marker), 0);
            test(&builder, safepoint.marker, Some(fires), exit, true);
        }
    }

    /// Moves the bases with these indices into the module, which is then fit for a code generator.
    /// They call what is left of the optimized functions, and bring along the bases of the others.
    pub fn bring_home(self, wanted: BTreeSet<usize>) -> Result<Homecoming, Error> {
        let (registry, mut seen) = (&self.registry, FxHashSet::from_iter(wanted.iter().copied()));
        let is_gone = |proxy| (registry.private.original(proxy)).is_none_or(|f| f.is_declaration());
        let callables = self.callables.iter().zip(0..);
        let gone = callables.filter(|(own, _)| !own.is_elsewhere && is_gone(own.proxy));
        let gone: FxHashMap<_, usize> = gone.map(|(own, index)| (own.proxy, index)).collect();
        let body = |index: usize| registry.bases[index].view.function;
        let mut all: Homecoming = wanted.into_iter().map(|own| (own, body(own))).collect();
        let mut next = 0;
        while let Some(&(_, function)) = all.get(next) {
            for call in function.instructions() {
                if let Some(&index) = call.callee().and_then(|callee| gone.get(&callee)) {
                    call.set_callee(body(index));
                    all.extend(seen.insert(index).then_some((index, body(index))));
                }
            }
            function.set_linkage(Linkage::LLVMInternalLinkage);
            function.locate_calls();
            keep_plain(function);
            next += 1;
        }
        export(registry, &Vec::from_iter(all.iter().map(|each| each.1)))?;
        // LLVM gives a local function a convention of its own.
        for call in all.iter().flat_map(|each| each.1.instructions()) {
            if let Some(callee) = call.callee().filter(|callee| callee.is_function()) {
                call.set_calling_convention(callee.calling_convention());
            }
        }
        tidy(registry, self.anchors);
        Ok(all)
    }
}
