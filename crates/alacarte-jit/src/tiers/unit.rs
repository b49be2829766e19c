//! Copies a hot function, and the callees worth inlining, into a module of their own.
//!
//! The profile decides which calls are inlined. Leaving that to LLVM would mean optimizing callees
//! only for it to find them too large, and inlining on paths that hardly run.

use std::collections::BinaryHeap;
use std::sync::atomic::Ordering::Relaxed;

use alacarte_cfg::Block;
use alacarte_ir::{self as ir, Graph, Linkage, Module, Opcode};
use rustc_hash::{FxHashMap, FxHashSet};

use super::flat::{LARGEST, SLIGHT, SMALL, TINY, flat_body, inlined_size};
use super::profile::indirect_calls;
use super::pruning::{may_guard, prune, remaining};
use super::scopes::Scopes;
use super::state::Tiers;
use crate::compiler::{Compiler, Flat};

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

/// About how many instructions inlining saves on each call.
pub(super) const SAVING: f64 = 16.0;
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
/// Constants up to this many bytes come along, so that loads from them fold.
const CONSTANT_LIMIT: u64 = 8 << 10;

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
        let flat = self.compiler.flats.get(&id).and_then(|known| known.1);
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
        let is_slot = |(mut value, mut caller): (ir::Value, usize)| loop {
            let Copied { copy, call, .. } = self.functions[caller];
            let index = copy.arguments().position(|each| each == value);
            match index.zip(call) {
                Some((index, call)) => {
                    (value, caller) = (call.instruction.operand(index as u32), call.caller)
                }
                None => return value.is(Opcode::LLVMAlloca),
            }
        };
        (call
            .instruction
            .operands()
            .zip(std::iter::repeat(call.caller)))
        .any(is_slot)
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

fn import_constants(module: &Module, program: &Module) {
    for variable in module.variables().collect::<Vec<_>>() {
        if variable.is_read_only()
            && let Some(value) = program
                .variable(variable.name_bytes())
                .filter(|original| !original.is_interposable())
                .and_then(ir::Value::initializer)
            && program.size_of(value.ty()) <= CONSTANT_LIMIT
        {
            variable.set_initializer(Some(module.import(value)));
            variable.set_linkage(Linkage::LLVMAvailableExternallyLinkage);
        }
    }
    // `-O2` ends by dropping what is available elsewhere, and a computed goto needs its table after that.
    for table in module.variables().filter(|&each| is_table_of_labels(each)) {
        table.set_linkage(Linkage::LLVMPrivateLinkage);
    }
}

/// Whether it holds only numbers as pointers, and nothing could tell it from a copy.
fn is_table_of_labels(variable: ir::Value) -> bool {
    let Some(contents) = variable.initializer() else {
        return false;
    };
    let is_number = |each: ir::Value| {
        each.ty().is_pointer()
            && !each.is_global()
            && each.operands().all(|part| part.as_integer().is_some())
    };
    let is_load = |user: ir::Value| user.is(Opcode::LLVMLoad);
    let only_reads = |user: ir::Value| {
        is_load(user) || user.is(Opcode::LLVMGetElementPtr) && user.users().all(is_load)
    };
    contents.ty().is_array()
        && !variable.is_thread_local()
        && contents.operand_count() > 0
        && contents.operands().all(is_number)
        && variable.users().all(only_reads)
}
