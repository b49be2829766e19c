//! Compiles base code in the background, ahead of first calls.
//!
//! A short run spends nearly all its time waiting for base code. The likeliest next calls are the
//! callees of what has run most recently, and after those the functions whose address is taken.

use std::collections::VecDeque;

use alacarte_ir::Opcode;

use super::base;
use super::state::Tiers;
use crate::compiler::Compiler;

/// A batch is large enough to spread the cost of making and linking an object, and small enough to
/// be ready before its functions are called.
const BATCH_INSTRUCTIONS: usize = 400;

pub(super) struct Prefetcher {
    /// By id: whether the function's callees have been queued.
    is_expanded: Vec<bool>,
    queue: VecDeque<usize>,
}

impl Prefetcher {
    pub fn new(tiers: &Tiers) -> Self {
        let indirect = tiers
            .functions
            .iter()
            .enumerate()
            .filter(|(_, function)| function.is_address_taken);
        Self {
            is_expanded: vec![false; tiers.functions.len()],
            queue: indirect.map(|(id, _)| id).collect(),
        }
    }

    /// Compiles one batch. Returns whether there was anything to compile.
    pub fn step(&mut self, tiers: &Tiers, compiler: &mut Compiler) -> bool {
        for id in 0..tiers.functions.len() {
            if !self.is_expanded[id]
                && tiers
                    .profile(id)
                    .is_some_and(|profile| profile.entries() > 0)
            {
                self.is_expanded[id] = true;
                // The program itself will get to the first callees first, so these go from the last.
                callees(compiler, id)
                    .into_iter()
                    .for_each(|callee| self.queue.push_front(callee));
            }
        }
        let (mut batch, mut size) = (Vec::new(), 0);
        while size < BATCH_INSTRUCTIONS
            && let Some(id) = self.queue.pop_front()
        {
            if tiers.records[id].claim() {
                size += compiler.prepare(id);
                batch.push(id);
                self.queue.extend(callees(compiler, id));
            }
        }
        // If a function cannot be compiled, its first call will say so.
        !batch.is_empty() && base::compile_batch(tiers, compiler, &batch, "ahead").is_ok()
    }
}

/// Leaves out the calls on paths that end in an error.
fn callees(compiler: &mut Compiler, id: usize) -> Vec<usize> {
    compiler.prepare(id);
    let blocks = compiler.definitions[id].blocks();
    let blocks = blocks.filter(|block| {
        block
            .terminator()
            .is_some_and(|last| !last.is(Opcode::LLVMUnreachable))
    });
    blocks
        .flat_map(|block| block.instructions())
        .filter_map(|call| compiler.callee(call))
        .collect()
}
