//! A whole program as stock `-O2` code, whose safepoints count their arrivals down.
//!
//! The module is optimized before the executable is made of it. A function then needs only the code
//! generator, and gets that at its first call.

use std::sync::atomic::{AtomicU32, AtomicU64};
use std::time::Instant;

use alacarte_core::Direction;
use alacarte_ir::{self as ir, Builder, Graph, Module};
use alacarte_jit::{CompileError, Compiler, Error, Runtime, Supplier, address_of, survey};
use alacarte_resident::Event;
use alacarte_resident::safepoints::Countdowns;
use alacarte_safepoint::{Callback, Cause, Level, Lowering, Optimized, Poll, Safepoint, Unit};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Place, Sabotage};

/// These stand for addresses in the arena until there is one.
const WORDS: &str = "__alacarte_words";
const COUNTDOWNS: &str = "__alacarte_countdowns";
const LEAVE: &str = "__alacarte_leave";

pub(crate) struct Program {
    /// By number.
    pub safepoints: Vec<Described>,
    /// The functions that have none, each with the reason.
    pub outsiders: Vec<(String, &'static str)>,
}

pub(crate) struct Described {
    pub place: Place,
    pub cause: Cause,
    pub frames: usize,
    /// Whether it may be a frame's last chance to leave.
    is_last: bool,
    /// Its frames, for people.
    pub text: String,
}

impl Program {
    /// `module` must have been normalized.
    pub fn optimize(
        module: &Module,
        level: Level,
        sabotage: Option<Sabotage>,
    ) -> Result<Self, Error> {
        let fault = |cause: alacarte_safepoint::Error| Error::Usage(cause.to_string());
        let reasons = survey(module).into_iter();
        let reasons: FxHashMap<_, _> = reasons
            .filter_map(|(function, _, reason)| Some((function, reason?)))
            .collect();
        let unit = Unit::polling(**module, |function| reasons.get(&function).copied());
        let mut optimized = unit.optimize(level).map_err(fault)?;
        let numbers = optimized.point_numbers();
        let lasts = optimized.by_function().flat_map(find_last);
        let describe =
            |((safepoint, number), is_last)| describe(&optimized, safepoint, number, is_last);
        let program = Self {
            safepoints: optimized
                .safepoints
                .iter()
                .zip(numbers)
                .zip(lasts)
                .map(describe)
                .collect(),
            outsiders: optimized.outsiders.clone(),
        };
        sabotage.inspect(|sabotage| sabotage.spoil_safepoints(&mut optimized));
        optimized
            .lower(&stand_ins(module, program.safepoints.len()))
            .map_err(fault)?;
        Ok(program)
    }

    /// With a seed, the safepoints fire at random. Otherwise none does until it is wound up.
    pub fn start(
        &self,
        runtime: &'static Runtime,
        seed: Option<u64>,
    ) -> Result<&'static Code, CompileError> {
        let (arena, all) = (runtime.arena, || self.safepoints.iter());
        let event = |each: &Described| {
            let detail = format_args!("at point {}, to {}", each.place.number, each.text);
            let event = (runtime.trace).transition(arena, false, &each.place.function, detail)?;
            Ok(Event {
                is_inlined: each.frames > 1,
                ..event
            })
        };
        let mut rng = seed.map(fastrand::Rng::with_seed);
        // A short run, too, is to make a transition.
        let mut first = |each: &Described| {
            let longest = if each.is_last {
                1
            } else {
                Countdowns::FIRST_GAP
            };
            rng.as_mut().map_or(0, |rng| rng.u64(1..=longest))
        };
        let countdowns = arena.put(Countdowns {
            words: arena.put_all(all().map(|each| AtomicU64::new(first(each))))?,
            events: arena.put_all(all().map(event).collect::<Result<Vec<_>, CompileError>>()?)?,
            firings: arena.put_all(all().map(|_| AtomicU32::new(0)))?,
            order: arena.put_all(all().map(|_| AtomicU32::new(0)))?,
            fired: AtomicU32::new(0),
            repeats: AtomicU32::new(0),
            gap: AtomicU64::new(0),
            seed,
        })?;
        Ok(Box::leak(Box::new(Code {
            runtime,
            countdowns,
        })))
    }
}

fn describe(
    optimized: &Optimized,
    safepoint: &Safepoint,
    number: usize,
    is_last: bool,
) -> Described {
    Described {
        is_last,
        place: Place {
            function: safepoint.marker.block().function().name(),
            direction: Direction::Down,
            number,
        },
        cause: safepoint.cause,
        frames: optimized
            .frames(safepoint)
            .filter(|(base, _)| base.function.is_some())
            .count(),
        text: optimized.chain_text(safepoint),
    }
}

/// For each safepoint of one function: whether some way out of the function passes no later one.
fn find_last(safepoints: &[Safepoint]) -> Vec<bool> {
    let graph = Graph::new(safepoints[0].marker.block().function());
    let markers = safepoints
        .iter()
        .map(|each| (each.marker.block(), each.marker));
    let last_in: FxHashMap<_, _> = markers.collect();
    let mut work: Vec<_> = graph
        .blocks()
        .filter(|&block| graph.successors(block).is_empty())
        .collect();
    let (mut seen, mut lasts) = (FxHashSet::default(), FxHashSet::default());
    while let Some(block) = work.pop() {
        match last_in.get(&graph.block(block)) {
            Some(&marker) => {
                lasts.extend(graph.loops().index_of(block).is_none().then_some(marker))
            }
            None => work.extend(
                graph
                    .predecessors(block)
                    .iter()
                    .filter(|&&each| seen.insert(each)),
            ),
        }
    }
    safepoints
        .iter()
        .map(|each| lasts.contains(&each.marker))
        .collect()
}

fn stand_ins(module: &Module, count: usize) -> Lowering {
    let builder = Builder::new(**module);
    let types = builder.types;
    let variable = |name: &str, ty: ir::Type| {
        let variable = module.add_variable(name, ty);
        variable.set_initializer(Some(ty.zero()));
        variable
    };
    let function = module.add_function(
        LEAVE,
        types.void().function(&[types.pointer(), types.int(32)]),
    );
    builder.at_end(function.append_block("")).ret_void();
    Lowering {
        poll: Some(Poll::Countdown(variable(
            WORDS,
            types.int(64).array(count as u64 + 1),
        ))),
        listener: Some(Callback {
            function,
            data: variable(COUNTDOWNS, types.int(8)),
        }),
        lookup: None,
    }
}

pub(crate) struct Code {
    runtime: &'static Runtime,
    pub countdowns: &'static Countdowns,
}

impl Supplier for Code {
    fn first_call(&self, compiler: &mut Compiler, id: usize) -> Result<u64, CompileError> {
        let (runtime, began) = (self.runtime, Instant::now());
        let is_base = compiler.definitions[id].has_attribute("optnone");
        let code = match self.compile(compiler, id, is_base, true) {
            Err(CompileError::AddressInData(_)) => self.compile(compiler, id, is_base, false),
            outcome => outcome,
        }?;
        runtime.publish(id, code);
        let kind = if is_base { "base" } else { "optimize" };
        (runtime.trace).compiled(
            kind,
            &runtime.functions[id].name,
            began,
            format_args!("as part of the whole program"),
        );
        Ok(code)
    }
}

impl Code {
    fn compile(
        &self,
        compiler: &mut Compiler,
        id: usize,
        is_base: bool,
        may_make_tables: bool,
    ) -> Result<u64, CompileError> {
        let (runtime, module) = (self.runtime, compiler.program.sibling());
        let function = compiler.import_as_is(
            &module,
            id,
            &runtime.symbol(id, if is_base { "base" } else { "opt" }),
        );
        for (name, address) in [
            (WORDS, address_of(self.countdowns.words)),
            (COUNTDOWNS, address_of(self.countdowns)),
            (LEAVE, runtime.executable.entries.leave_safepoint as usize),
        ] {
            module
                .symbol(name)
                .inspect(|own| own.replace_all_uses(module.types().address(address)));
        }
        if !may_make_tables {
            function.set_property("no-jump-tables", "true");
        }
        let generator = if is_base {
            compiler.quick_generator()?
        } else {
            compiler.thorough_generator()?
        };
        Ok(runtime.install(generator, module, &[function])?[0])
    }
}
