//! Copies a hot function, and the callees worth inlining, into a module of their own.

use std::sync::atomic::Ordering::Relaxed;

use alacarte_llvm::ir::{self, Linkage, Module};
use rustc_hash::FxHashMap;

use super::profile::indirect_calls;
use crate::compiler::Compiler;
use crate::runtime::Jit;

pub(super) struct Unit {
    pub module: Module,
    /// The root first.
    pub members: Vec<Member>,
}

pub(super) struct Member {
    pub id: usize,
    pub copy: ir::Value,
    /// How often each block has run, if the function has a profile.
    pub counts: Option<Vec<u64>>,
    /// For each indirect call.
    pub targets: Vec<Option<Target>>,
}

/// The usual target of an indirect call.
pub(super) struct Target {
    /// The index of its member.
    pub member: usize,
    pub is_only_one: bool,
}

/// Callees up to these sizes come along: if never called yet, if ever called, if called often, and
/// if called often from their only call.
const TINY: usize = 30;
const SMALL: usize = 80;
const MEDIUM: usize = 260;
const LARGE: usize = 1200;
/// The instructions of all callees together, beyond twice the root's.
const BUDGET: usize = 2500;
/// Constants up to this many bytes come along, so that loads from them fold.
const CONSTANT_LIMIT: u64 = 8 << 10;

pub(super) fn extract(jit: &Jit, compiler: &mut Compiler, root: usize) -> Unit {
    let module = compiler.program.sibling();
    let budget = BUDGET + 2 * compiler.prepare(root);
    let mut extractor = Extractor {
        jit,
        compiler,
        module: &module,
        members: Vec::new(),

        indices: FxHashMap::default(),
        budget,
    };
    extractor.add(root);
    let mut next = 0;
    while next < extractor.members.len() {
        extractor.add_callees(next);
        next += 1;
    }
    let members = extractor.members;
    import_constants(&module, &compiler.program);
    Unit { module, members }
}

struct Extractor<'a> {
    jit: &'a Jit,
    compiler: &'a mut Compiler,
    module: &'a Module,
    members: Vec<Member>,

    /// From id to member.
    indices: FxHashMap<usize, usize>,
    budget: usize,
}

impl Extractor<'_> {
    fn add(&mut self, id: usize) -> usize {
        let function = &self.jit.functions[id];
        let copy = self
            .compiler
            .import(self.module, id, &format!("{}.copy", function.name));
        let counts = function
            .tiers
            .profile
            .get()
            .map(|profile| profile.block_counts());
        self.indices.insert(id, self.members.len());
        self.members.push(Member {
            id,
            copy,
            counts,
            targets: Vec::new(),
        });

        self.members.len() - 1
    }

    fn add_callees(&mut self, member: usize) {
        let id = self.members[member].id;
        let original = self.compiler.definitions[id];
        let counts = self.members[member].counts.clone();
        let peak = counts.iter().flatten().copied().max().unwrap_or(0);
        let count_of: FxHashMap<ir::Block, u64> = original
            .blocks()
            .zip(counts.iter().flatten().copied())
            .collect();
        // Without a profile, every call is taken to be as good as any other.
        let heat = |call: ir::Value| match count_of.get(&call.block()) {
            Some(0) => Heat::Never,
            Some(&count) if count >= peak / 64 => Heat::Often,
            _ => Heat::Sometimes,
        };
        let direct = original
            .instructions()
            .filter_map(|call| Some((heat(call), self.compiler.callee(call)?)));
        let mut direct: Vec<_> = direct.collect();
        direct.sort_by_key(|&(heat, _)| std::cmp::Reverse(heat));
        let calls = self.jit.functions[id]
            .tiers
            .profile
            .get()
            .map_or(&[][..], |profile| &profile.calls);
        for (call, seen) in indirect_calls(original).zip(calls) {
            let (changes, count) = (
                seen.changes.load(Relaxed),
                count_of.get(&call.block()).copied().unwrap_or(0),
            );
            let latest = seen.latest_target.load(Relaxed);
            let target = self
                .jit
                .functions
                .iter()
                .position(|function| function.stub.address == latest);
            let target = target.filter(|&id| {
                changes * 8 <= count
                    && self.compiler.definitions[id].content_type() == call.called_type()
            });
            let callee = target.and_then(|id| self.consider(id, heat(call)));
            self.members[member]
                .targets
                .push(callee.map(|member| Target {
                    member,
                    is_only_one: changes == 1,
                }));
        }
        direct
            .into_iter()
            .for_each(|(heat, id)| _ = self.consider(id, heat));
    }

    fn consider(&mut self, id: usize, heat: Heat) -> Option<usize> {
        if let Some(&known) = self.indices.get(&id) {
            return Some(known);
        }
        let callee = self.compiler.definitions[id];
        let limit = match heat {
            _ if callee.has_attribute("alwaysinline") => usize::MAX,
            Heat::Never => TINY,
            Heat::Sometimes => SMALL,
            Heat::Often if self.jit.functions[id].has_one_use => LARGE,
            Heat::Often => MEDIUM,
        };
        callee.materialize();
        // Making base of a function takes time, and it shrinks by no more than this.
        if callee.is_declaration() || callee.instructions().nth(limit.saturating_mul(4)).is_some() {
            return None;
        }
        let size = self.compiler.prepare(id);
        let can_inline = !callee.has_attribute("noinline") && !callee.content_type().is_variadic();
        if size > limit || size > self.budget && limit != usize::MAX || !can_inline && size > SMALL
        {
            return None;
        }
        self.budget = self.budget.saturating_sub(size);
        Some(self.add(id))
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Heat {
    Never,
    Sometimes,
    Often,
}

fn import_constants(module: &Module, program: &Module) {
    for variable in module.variables().collect::<Vec<_>>() {
        if variable.is_read_only()
            && let Some(value) = program
                .variable(variable.name_bytes())
                .and_then(ir::Value::initializer)
            && program.size_of(value.ty()) <= CONSTANT_LIMIT
        {
            variable.set_initializer(Some(module.import(value)));
            variable.set_linkage(Linkage::LLVMAvailableExternallyLinkage);
        }
    }
}
