//! Compiles plans into code that fills the target's area of a frame from the source's.
//!
//! Neighbouring points have nearly the same plans. So a plan's bindings are cut into *chunks* at
//! places that depend on the values alone, and equal chunks are compiled once.

use std::ops::Range;

use alacarte_core::{FrameState, Item, Kind, LiveCursor, Operand, Operation, Route, Value};
use alacarte_ir::{self as ir, Builder};
use alacarte_observe::is_type_id;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Weave;
use crate::compensation::Views;

/// How to make the transition of one site. Offsets are into the frame.
pub struct Transfer {
    /// The flags that must all be set, or the transition cannot be made this time.
    pub requires: Vec<u32>,
    /// To be filled with rubbish, and to be zeroed, before the chunks run.
    pub values: Range<usize>,
    pub flags: Range<usize>,
    pub chunks: Vec<Chunk>,
}

/// One case of a function `void (ptr frame, i32 case)`.
#[derive(Clone, Copy)]
pub struct Chunk {
    pub function: u32,
    pub case: u32,
}

const CASES_PER_FUNCTION: usize = 256;

/// A step or an operand, with equal ones numbered alike across plans.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Term {
    Source(usize, Value),
    Constant(Item),
    Zero(ir::Type),
    /// The last part counts the stores before it.
    Step(Operation, SmallVec<[u32; 3]>, u32),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Statement {
    Run(u32),
    Put {
        slot: u64,
        term: u32,
    },
    /// Sets a flag, or copies it from another.
    Flag {
        flag: u64,
        from: Option<u64>,
    },
}

impl Weave {
    /// Compiles the transitions of `sites`. Returns one transfer for each, and the functions of
    /// their chunks, which are in the root's module and have names that start with `name`.
    pub fn emit_transfers(&self, sites: &[u32], name: &str) -> (Vec<Transfer>, Vec<ir::Value>) {
        let views = self.tree.views();
        let mut compiler = Compiler {
            weave: self,
            versions: Views(&views),
            builder: Builder::new(views[0].function.module()),
            name,
            terms: Vec::new(),
            numbers: FxHashMap::default(),
            chunks: FxHashMap::default(),
            functions: Vec::new(),
        };
        let mut routes = FxHashMap::default();
        let mut cursors: Vec<_> = views
            .iter()
            .map(|view| LiveCursor::new(&view.ssa))
            .collect();
        let transfer = |&index: &u32| {
            let site = self.sites[index as usize];
            let to = self.sites[site.landing.expect("the site has a transition") as usize].version;
            let route = routes
                .entry((site.version, to))
                .or_insert_with(|| self.tree.route(site.version, to, self.strategy));
            let route = route.as_mut().expect("a transition changes the version");
            let mut plan = route
                .plan(site.point)
                .expect("the site was feasible when it was made");
            self.sabotage
                .inspect(|sabotage| sabotage(&mut plan, &views));
            cursors[site.version].seek(site.point);
            compiler.compile(&plan, route, (site.version, to), &cursors[site.version])
        };
        let transfers = sites.iter().map(transfer).collect();
        (
            transfers,
            compiler
                .functions
                .into_iter()
                .map(|(function, _)| function)
                .collect(),
        )
    }
}

struct Compiler<'a> {
    weave: &'a Weave,
    versions: Views<'a>,
    builder: Builder,
    name: &'a str,
    terms: Vec<Term>,
    numbers: FxHashMap<Term, u32>,
    chunks: FxHashMap<Vec<Statement>, Chunk>,
    /// Each with its `switch`.
    functions: Vec<(ir::Value, ir::Value)>,
}

impl Compiler<'_> {
    fn compile(
        &mut self,
        plan: &FrameState,
        route: &Route<'_>,
        (from, to): (usize, usize),
        live: &LiveCursor<'_>,
    ) -> Transfer {
        let (source, target) = (&self.weave.layout.areas[from], &self.weave.layout.areas[to]);
        let versions = self.versions;
        let mut steps = Vec::new();
        let mut stores = 0;
        for step in &plan.steps {
            let operands = step.operands.iter().enumerate();
            let operands = operands
                .map(|(i, &o)| {
                    self.term(o, from, &steps, || versions.operand_type(step.operation, i))
                })
                .collect();
            steps.push(self.number(Term::Step(step.operation, operands, stores)));
            stores += u32::from(
                matches!(step.operation, Operation::Run(like) if versions.view(like).ssa.kind(like.value) == Kind::Store),
            );
        }

        // Each value with its operand, and with the flag that says whether that is any good.
        let mut bindings: Vec<(Value, Operand, Option<u64>)> = plan
            .frame
            .bindings
            .iter()
            .map(|&(v, o)| (v, o, None))
            .collect();
        bindings.sort_unstable_by_key(|binding| binding.0);
        let mut carried = Vec::new();
        for &value in &target.kept {
            let bound = bindings
                .binary_search_by_key(&value, |binding| binding.0)
                .ok();
            if bound.is_some_and(|index| bindings[index].1 != Operand::Arbitrary) {
                continue;
            }
            let binding = match route.carry(value) {
                Some(Operand::Source(dead)) if source.flag_of[dead].is_some() => {
                    (value, Operand::Source(dead), source.flag_of[dead])
                }
                Some(Operand::Source(other))
                    if !live.contains(other) || !versions.0[from].ssa.matters(other) =>
                {
                    continue;
                }
                Some(operand) => (value, operand, None),
                None => continue,
            };
            match bound {
                Some(index) => bindings[index] = binding,
                None => carried.push(binding),
            }
        }

        // Stores fix the order of the steps, so a plan with any is one chunk.
        let mut statements: Vec<_> = steps
            .iter()
            .filter(|_| stores > 0)
            .map(|&term| Statement::Run(term))
            .collect();
        let mut chunks = Vec::new();
        for (value, operand, from_flag) in bindings.into_iter().chain(carried) {
            let term = self.term(operand, from, &steps, || versions.0[to].value(value).ty());
            statements.extend(target.slots[value].map(|slot| Statement::Put { slot, term }));
            let flag = target.flag_of[value].filter(|_| operand != Operand::Arbitrary);
            statements.extend(flag.map(|flag| Statement::Flag {
                flag,
                from: from_flag,
            }));
            if stores == 0 && value.as_u32().wrapping_mul(0x9E37_79B9) >> 29 == 0 {
                chunks.push(self.chunk(std::mem::take(&mut statements)));
            }
        }
        if !statements.is_empty() {
            chunks.push(self.chunk(statements));
        }
        let span = |range: &Range<u64>| range.start as usize..range.end as usize;
        let requires = plan
            .keep
            .iter()
            .filter_map(|&value| source.flag_of[value])
            .map(|flag| flag as u32)
            .collect();
        Transfer {
            requires,
            values: span(&target.values),
            flags: span(&target.flags),
            chunks,
        }
    }

    fn term(
        &mut self,
        operand: Operand,
        from: usize,
        steps: &[u32],
        ty: impl FnOnce() -> ir::Type,
    ) -> u32 {
        match operand {
            Operand::Source(value) => self.number(Term::Source(from, value)),
            Operand::Step(step) => steps[step as usize],
            Operand::Constant(item) => self.number(Term::Constant(item)),
            Operand::Arbitrary => self.number(Term::Zero(ty())),
        }
    }

    fn number(&mut self, term: Term) -> u32 {
        *self.numbers.entry(term).or_insert_with_key(|term| {
            self.terms.push(term.clone());
            self.terms.len() as u32 - 1
        })
    }

    fn chunk(&mut self, statements: Vec<Statement>) -> Chunk {
        if let Some(&known) = self.chunks.get(&statements) {
            return known;
        }
        let (builder, types) = (&self.builder, self.builder.types);
        let case = (self.chunks.len() % CASES_PER_FUNCTION) as u32;
        if case == 0 {
            let ty = types.void().function(&[types.pointer(), types.int(32)]);
            let function = builder
                .module
                .add_function(format!("{}.{}", self.name, self.functions.len()), ty);
            function.copy_target_from(self.versions.0[0].function);
            let (entry, nowhere) = (function.append_block(""), function.append_block(""));
            builder.at_end(nowhere).unreachable();
            self.functions.push((
                function,
                builder.at_end(entry).switch(function.argument(1), nowhere),
            ));
        }
        let (function, switch) = self.functions[self.functions.len() - 1];
        let (block, frame) = (function.append_block(""), function.argument(0));
        switch.add_case(types.i32(case), block);
        builder.at_end(block);
        let mut emitted = FxHashMap::default();
        for &statement in &statements {
            match statement {
                Statement::Run(term) => self.emit(term, frame, &mut emitted),
                Statement::Put { slot, term } => builder.store(
                    self.emit(term, frame, &mut emitted),
                    builder.offset(frame, slot),
                ),
                Statement::Flag { flag, from } => {
                    let byte = types.int(8);
                    let value = from.map_or(byte.integer(1), |from| {
                        builder.load(byte, builder.offset(frame, from))
                    });
                    builder.store(value, builder.offset(frame, flag))
                }
            };
        }
        builder.ret_void();
        let chunk = Chunk {
            function: self.functions.len() as u32 - 1,
            case,
        };
        self.chunks.insert(statements, chunk);
        chunk
    }

    fn emit(
        &self,
        root: u32,
        frame: ir::Value,
        emitted: &mut FxHashMap<u32, ir::Value>,
    ) -> ir::Value {
        let (builder, versions, areas) = (&self.builder, self.versions, &self.weave.layout.areas);
        let mut work = vec![root];
        while let Some(&term) = work.last() {
            let value = match &self.terms[term as usize] {
                _ if emitted.contains_key(&term) => emitted[&term],
                &Term::Source(version, value) => {
                    let slot =
                        areas[version].slots[value].expect("a value that a plan reads has a place");
                    builder.load(
                        versions.0[version].value(value).ty(),
                        builder.offset(frame, slot),
                    )
                }
                &Term::Constant(item) => versions.value(item),
                Term::Zero(ty) => ty.zero(),
                &Term::Step(Operation::Run(like), ..)
                    if versions.view(like).ssa.kind(like.value) == Kind::StaticAlloca =>
                {
                    let version = versions
                        .0
                        .iter()
                        .position(|view| view.ssa.version() == like.version);
                    builder.offset(frame, areas[version.unwrap_or(0)].storage[like.value])
                }
                &Term::Step(Operation::Run(like), ..) if is_type_id(versions.value(like)) => {
                    let mut known = self.weave.layout.type_ids.iter();
                    let found = known.find(|&&(ty, _)| ty == versions.value(like).operand(0));
                    let &(_, offset) = found.expect("no pass adds a type to those of base");
                    builder.load(builder.types.int(32), builder.offset(frame, offset))
                }
                Term::Step(operation, operands, _) => {
                    if let Some(&missing) = operands
                        .iter()
                        .find(|operand| !emitted.contains_key(operand))
                    {
                        work.push(missing);
                        continue;
                    }
                    let operands: Vec<_> =
                        operands.iter().map(|operand| emitted[operand]).collect();
                    let value = versions.emit(builder, *operation, &operands);
                    value.drop_poison_flags();
                    value
                }
            };
            emitted.insert(term, value);
            work.pop();
        }
        emitted[&root]
    }
}
