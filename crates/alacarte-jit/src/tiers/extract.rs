//! Copies a hot function, and the callees worth inlining, into a module of their own.
//!
//! The profile decides which calls are inlined. Leaving that to LLVM would mean optimizing callees
//! only for it to find them too large, and inlining on paths that hardly run.

use std::collections::BinaryHeap;
use std::sync::atomic::Ordering::Relaxed;

use alacarte_ir::{self as ir, Graph, Module, Opcode};
use rustc_hash::{FxHashMap, FxHashSet};

use super::constants::import_constants;
use super::flat::{LARGEST, SAVING, SLIGHT, SMALL, TINY, flat_body, inlined_size};
use super::profile::indirect_calls;
use super::pruning::{may_guard, prune, remaining};
use super::scopes::Scopes;
use super::state::Tiers;
use super::unit::{Call, Copied, Unit};
use crate::compiler::{Compiler, Flat};

/// The share of a callee's work that it saves besides, if slots that the callee is given become registers.
const SLOT_SAVING: f64 = 0.1;
/// Each instruction that is inlined must save this share of the root's time.
const LEAST_GAIN: f64 = 1.0 / 20_000.0;
/// The instructions of all callees together, beyond half the root's.
const BUDGET: usize = 1000;
/// Little is left of a tiny callee. This many of its instructions count as one, and up to a limit it is
/// inlined even when the budget is spent.
const TINY_DISCOUNT: usize = 4;
const MOST_TINY: usize = 8000;

pub(super) fn extract(tiers: &Tiers, compiler: &mut Compiler, root: usize) -> Unit {
    compiler.infer_captures(root);
    let module = compiler.program.sibling();
    let budget = BUDGET + compiler.prepare(root) / 2;
    let profile = tiers.profile(root);
    let mut extractor = Extractor {
        tiers,
        compiler,
        module: &module,
        functions: Vec::new(),
        candidates: Vec::new(),
        ranking: BinaryHeap::new(),
        shared: FxHashMap::default(),
        scopes: Scopes::new(tiers),
        tiny_size: 0,
        root_work: profile.map_or(0, |profile| profile.work()) as f64,
    };
    extractor.add(
        root,
        None,
        profile.map_or(0, |profile| profile.entries()) as f64,
    );
    let mut spent = 0;
    while let Some((_, index)) = extractor.ranking.pop() {
        let Candidate {
            id,
            call,
            runs,
            size,
            is_flat,
        } = extractor.candidates[index];
        if spent + size + extractor.tiny_size / TINY_DISCOUNT <= budget {
            spent += size;
            extractor.inline(id, is_flat, call, runs);
        }
    }
    let functions = extractor.functions;
    import_constants(&module, &compiler.program);
    Unit { module, functions }
}

struct Extractor<'a> {
    tiers: &'a Tiers,
    compiler: &'a mut Compiler,
    module: &'a Module,
    functions: Vec<Copied>,
    candidates: Vec<Candidate>,
    /// Candidates by their gain for each instruction. The bits of a positive float sort like it.
    ranking: BinaryHeap<(u64, usize)>,
    root_work: f64,
    scopes: Scopes<'a>,
    /// By id: the index of the copy of its flat body.
    shared: FxHashMap<usize, usize>,
    /// Of all tiny callees, once for each time that they are inlined.
    tiny_size: usize,
}

#[derive(Clone, Copy)]
struct Candidate {
    id: usize,
    call: Call,
    /// About how often the call has run on behalf of the root.
    runs: f64,
    size: usize,
    is_flat: bool,
}

impl Extractor<'_> {
    fn add(&mut self, id: usize, call: Option<Call>, runs: f64) {
        let copy = (self.compiler).import(self.module, id, &self.tiers.symbol(id, "copy"));
        let profile = self
            .tiers
            .profile(id)
            .filter(|profile| profile.entries() > 0);
        let counts = profile.map(|profile| profile.block_counts());
        let count_of: FxHashMap<ir::Block, u64> = copy
            .blocks()
            .zip(counts.iter().flatten().copied())
            .collect();
        let count = |call: ir::Value| count_of.get(&call.block()).copied().unwrap_or(0);
        let share = runs
            / count_of
                .get(&copy.entry_block())
                .map_or(1.0, |&entries| entries as f64);
        let (caller, root) = (self.functions.len(), self.functions.first());
        let may_guard = root.is_none_or(|root| root.may_guard) && may_guard(self.tiers, id, copy);
        let (mut pruned, mut gone) = (Vec::new(), FxHashSet::default());
        if let Some(counts) = counts
            .as_ref()
            .filter(|counts| may_guard && counts.contains(&0))
        {
            let graph = Graph::new(copy);
            pruned = prune(self.tiers, &graph, counts, caller == 0);
            let blocks = copy.blocks().zip(remaining(&graph, &pruned));
            gone.extend(blocks.filter_map(|(block, remains)| (!remains).then_some(block)));
        }
        self.functions.push(Copied {
            id,
            copy,
            counts,
            may_guard,
            pruned,
            more_calls: Vec::new(),
            call,
        });

        let original = self.compiler.definitions[id];
        for (instruction, twin) in copy.instructions().zip(original.instructions()) {
            if let Some(callee) = self.compiler.callee(twin)
                && !gone.contains(&instruction.block())
            {
                self.consider(
                    (twin, callee),
                    Call {
                        caller,
                        instruction,
                        indirect: None,
                    },
                    share * count(instruction) as f64,
                );
            }
        }
        let calls = profile.map_or(&[][..], |profile| profile.calls);
        let twins = indirect_calls(copy).zip(indirect_calls(original));
        for (index, ((instruction, twin), seen)) in twins.zip(calls).enumerate() {
            let (changes, latest) = (seen.changes.load(Relaxed), seen.latest_target.load(Relaxed));
            let least_calls = if self.tiers.is_eager() { 1 } else { 8 };
            if changes * least_calls <= count(instruction)
                && let Some(callee) = self
                    .tiers
                    .functions
                    .iter()
                    .position(|function| function.stub.address == latest)
            {
                let call = Call {
                    caller,
                    instruction,
                    indirect: Some((index, changes == 1)),
                };
                self.consider((twin, callee), call, share * count(instruction) as f64);
            }
        }
    }

    fn inline(&mut self, id: usize, is_flat: bool, call: Call, runs: f64) {
        let flat = self.compiler.flats.get(&id).and_then(|known| known.flat);
        let Some(Flat { body, .. }) = flat.filter(|_| is_flat) else {
            return self.add(id, Some(call), runs);
        };
        // A guess about an indirect call goes with the first call of a copy.
        if let Some(&index) = self.shared.get(&id).filter(|_| call.indirect.is_none()) {
            return self.functions[index].more_calls.push(call.instruction);
        }
        let copy = (self.module).add_function(self.tiers.symbol(id, "copy"), body.content_type());
        copy.copy_body_from(body);
        self.shared.insert(id, self.functions.len());
        self.functions.push(Copied {
            id,
            copy,
            counts: None,
            may_guard: false,
            pruned: Vec::new(),
            call: Some(call),
            more_calls: Vec::new(),
        });
    }

    /// Whether an argument is a stack slot of the unit, however many callers have handed it on.
    fn passes_slot(&self, call: Call) -> bool {
        let is_slot = |mut value: ir::Value, mut caller: usize| loop {
            let Copied { copy, call, .. } = self.functions[caller];
            let index = copy.arguments().position(|each| each == value);
            match index.zip(call) {
                Some((index, call)) => {
                    (value, caller) = (call.instruction.operand(index as u32), call.caller)
                }
                None => return value.is(Opcode::LLVMAlloca),
            }
        };
        let mut arguments = call.instruction.operands();
        arguments.any(|each| is_slot(each, call.caller))
    }

    /// `twin` is the call in the program's own module.
    fn consider(&mut self, (twin, id): (ir::Value, usize), call: Call, runs: f64) {
        let mut callers = std::iter::successors(Some(call.caller), |&index| {
            Some(self.functions[index].call?.caller)
        });
        let largest = match self.functions[0].counts {
            None => SMALL,
            Some(_) if runs > 0.0 => LARGEST,
            Some(_) => TINY,
        };
        let size = inlined_size(self.tiers, self.compiler, call.instruction, id);
        let Some(size) = size.filter(|&size| size <= largest) else {
            return;
        };
        if callers.any(|index| self.functions[index].id == id)
            || !self.compiler.may_inline(twin, id)
        {
            return;
        }
        let flat = flat_body(self.tiers, self.compiler, id);
        let is_tiny = flat.map_or(size <= TINY, |flat| flat.size <= SLIGHT.min(largest));
        let size = flat.map_or(size, |flat| flat.size);
        if is_tiny && call.indirect.is_none() {
            if self.tiny_size < MOST_TINY {
                self.tiny_size += size;
                self.inline(id, flat.is_some(), call, runs);
            }
            return;
        }
        // It brings its own callees along, of which about half is left once they are flat.
        let whole = self
            .scopes
            .of(id)
            .filter(|_| flat.is_none())
            .map_or(size, |scope| scope.size as usize);
        let size = size + whole.saturating_sub(size) / 2;
        let work_per_call = self.tiers.profile(id).map_or(0.0, |profile| {
            profile.work() as f64 / profile.entries().max(1) as f64
        });
        let on_slots = self
            .passes_slot(call)
            .then_some(SLOT_SAVING * work_per_call);
        let saving = SAVING + on_slots.unwrap_or(0.0);
        let gain = saving * runs / (self.root_work + runs * work_per_call + 1.0) / size as f64;
        if is_tiny || self.functions[0].counts.is_none() || size <= LARGEST && gain >= LEAST_GAIN {
            self.ranking.push((gain.to_bits(), self.candidates.len()));
            self.candidates.push(Candidate {
                id,
                call,
                runs,
                size,
                is_flat: flat.is_some(),
            });
        }
    }
}
