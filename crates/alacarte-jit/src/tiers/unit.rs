//! A hot function and the callees that it is to inline, in a module of their own.

use alacarte_cfg::Block;
use alacarte_ir::{self as ir, Module};
use rustc_hash::FxHashSet;

use super::state::Tiers;

pub(super) struct Unit {
    pub module: Module,
    /// The root first. Each other is inlined.
    pub functions: Vec<Copied>,
}

impl Unit {
    pub fn root(&self) -> &Copied {
        &self.functions[0]
    }

    /// Each call that is to be inlined, with its callee.
    pub fn calls(&self) -> impl Iterator<Item = (ir::Value, &Copied)> {
        self.functions.iter().flat_map(|callee| {
            let first = callee.call.map(|call| call.instruction);
            (first.into_iter().chain(callee.more_calls.iter().copied()))
                .map(move |call| (call, callee))
        })
    }

    /// The copies in which no frame need be able to leave. They lead to none that has a guard, nor to one
    /// that calls the root: those frames go down when the code is withdrawn, unless the body is flat.
    pub fn plain(
        &self,
        mut framed: FxHashSet<ir::Value>,
        recursive: FxHashSet<ir::Value>,
    ) -> impl Iterator<Item = ir::Value> {
        let may_leave = self.functions.iter().filter(|each| each.may_guard);
        framed.extend(
            may_leave
                .map(|each| each.copy)
                .filter(|copy| recursive.contains(copy)),
        );
        framed.insert(self.root().copy);
        // A callee comes after its caller.
        for each in self.functions.iter().rev() {
            if let Some(call) = each.call.filter(|_| framed.contains(&each.copy)) {
                framed.insert(self.functions[call.caller].copy);
            }
        }
        let copies = self.functions.iter().map(|each| each.copy);
        copies.filter(move |copy| !framed.contains(copy))
    }

    /// The address by which the program knows one of the unit's functions.
    pub fn stub(&self, tiers: &Tiers, id: usize) -> ir::Value {
        let copy = self
            .functions
            .iter()
            .find(|each| each.id == id)
            .expect("it is in the unit")
            .copy;
        let symbol = &tiers.functions[id].symbol;
        self.module.function(symbol).unwrap_or_else(|| {
            let stub = self.module.add_function(symbol, copy.content_type());
            stub.set_calling_convention(copy.calling_convention());
            stub
        })
    }
}

pub(super) struct Copied {
    pub id: usize,
    pub copy: ir::Value,
    /// How often each block of the function has run, if any has.
    pub counts: Option<Vec<u64>>,
    pub may_guard: bool,
    /// In ascending order: the blocks that are to become exits.
    pub pruned: Vec<Block>,
    pub call: Option<Call>,
    /// The further calls that a flat body is inlined at.
    pub more_calls: Vec<ir::Value>,
}

/// A call that a function is to be inlined at.
#[derive(Clone, Copy)]
pub(super) struct Call {
    /// The index of the function that makes the call.
    pub caller: usize,
    pub instruction: ir::Value,
    /// For an indirect call: its index in the profile, and whether it has had no other target.
    pub indirect: Option<(usize, bool)>,
}
