//! Copies a hot function, and the callees worth inlining, into a module of their own.
//!
//! The profile decides which calls are inlined. Leaving that to LLVM would mean optimizing callees
//! only for it to find them too large, and inlining on paths that hardly run.

use std::collections::BinaryHeap;
use std::sync::atomic::Ordering::Relaxed;

use alacarte_cfg::Block;
use alacarte_ir::{self as ir, Graph, Linkage, Module, Opcode};
use rustc_hash::{FxHashMap, FxHashSet};

use super::profile::indirect_calls;
use super::pruning::{may_guard, prune, remaining};
use super::state::Tiers;
use crate::compiler::Compiler;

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
    /// The further direct calls that it is inlined at.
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

/// A callee up to this size is about as large as the call.
const TINY: usize = 16;
/// Without a profile, callees up to this size are inlined.
pub(super) const SMALL: usize = 60;
pub(super) const LARGEST: usize = 600;
/// About how many instructions inlining saves on each call.
pub(super) const SAVING: f64 = 16.0;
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
        tiny_size: 0,
        open_calls: 0,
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
        } = extractor.candidates[index];
        if spent + size + extractor.tiny_size / TINY_DISCOUNT <= budget {
            spent += size;
            extractor.add(id, Some(call), runs);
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
    /// By id: the index of a tiny function's copy that any call can have, and its size with its callees.
    shared: FxHashMap<usize, (usize, usize)>,
    /// Of all tiny callees, once for each time that they are inlined.
    tiny_size: usize,
    /// How many calls have been met whose fate depends on the way to them.
    open_calls: usize,
}

#[derive(Clone, Copy)]
struct Candidate {
    id: usize,
    call: Call,
    /// About how often the call has run on behalf of the root.
    runs: f64,
    size: usize,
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

    /// C++ has hundreds of calls to the same few accessors, and each copy costs as much as a function.
    fn add_tiny(&mut self, id: usize, call: Call, runs: f64, size: usize) {
        if let Some(&(index, whole)) = self.shared.get(&id) {
            self.tiny_size += whole;
            return self.functions[index].more_calls.push(call.instruction);
        }
        let (index, before, open_calls) = (self.functions.len(), self.tiny_size, self.open_calls);
        self.tiny_size += size;
        self.add(id, Some(call), runs);
        if self.open_calls == open_calls {
            self.shared.insert(id, (index, self.tiny_size - before));
        }
    }

    /// `twin` is the call in the program's own module.
    fn consider(&mut self, (twin, id): (ir::Value, usize), call: Call, runs: f64) {
        let callee = self.compiler.definitions[id];
        let callers = std::iter::successors(Some(call.caller), |&index| {
            Some(self.functions[index].call?.caller)
        });
        if callee.content_type().is_variadic()
            || self.compiler.read(id).is_err()
            || callee.content_type() != call.instruction.called_type()
            || callers
                .into_iter()
                .any(|index| self.functions[index].id == id)
        {
            self.open_calls += 1;
            return;
        }
        let profile = self.tiers.profile(id);
        let size = profile.map_or_else(|| self.compiler.prepare(id), |profile| profile.size);
        if size <= TINY && call.indirect.is_none() {
            if self.tiny_size < MOST_TINY && self.compiler.may_inline(twin, id) {
                self.add_tiny(id, call, runs, size);
            }
            return;
        }
        self.open_calls += 1;
        let work_per_call = profile.map_or(0.0, |profile| {
            profile.work() as f64 / profile.entries().max(1) as f64
        });
        let gain = SAVING * runs / (self.root_work + runs * work_per_call + 1.0) / size as f64;
        let is_worth_it = match self.functions[0].counts {
            None => size <= SMALL,
            Some(_) => size <= TINY || size <= LARGEST && gain >= LEAST_GAIN,
        };
        if is_worth_it && self.compiler.may_inline(twin, id) {
            self.ranking.push((gain.to_bits(), self.candidates.len()));
            self.candidates.push(Candidate {
                id,
                call,
                runs,
                size,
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
