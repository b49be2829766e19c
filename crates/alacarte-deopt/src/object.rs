//! Takes one module through the stages.

use std::collections::BTreeSet;

use alacarte_ir::backend::Backend;
use alacarte_ir::exits::Role;
use alacarte_ir::{self as ir, Builder, Linkage, ModuleRef};
use alacarte_observe::View;
use alacarte_safepoint::{Audience, Error, Function, Optimized, Unit};
use rustc_hash::FxHashMap;

use crate::area::Area;
use crate::callers::{self, Declarations};
use crate::directory::{self, FLAGS, Record};
use crate::prepare::{UNOPTIMIZED, prepare, prepare_module, refusal};
use crate::{base, exits, lifetimes};

/// Flags are read all the time, so they share no line of the cache with what the program writes.
const CACHE_LINE: usize = 64;

/// What is known of a function before it is optimized.
struct Original {
    declarations: Declarations,
    first_stop: [u32; 2],
}

/// Optimizes the front end's module, and gives an object file or its assembly.
pub fn compile(backend: &Backend, as_assembly: bool) -> Result<Vec<u8>, Error> {
    let (module, switches) = (backend.module(), &backend.switches);
    let (optimized, originals) = optimize(backend)?;
    let (functions, records) = list(&optimized);
    let flags = add_flags(module, records.len());
    let numbers: FxHashMap<_, _> = functions.iter().copied().zip(0..).collect();
    let (areas, mut recipes, builder) = (Area::all(&optimized), Vec::new(), Builder::new(module));
    for safepoints in optimized.by_function() {
        let flag = builder.offset(flags, numbers[&safepoints[0].marker.block().function()]);
        callers::describe(&optimized, safepoints, &|index| {
            &originals[index].declarations
        });
        exits::lower(&optimized, &areas, safepoints, flag, &mut recipes);
    }
    let mut openings = FxHashMap::default();
    for (&index, area) in &areas {
        let view = &optimized.bases()[index].view;
        openings.insert(index, base::open(view, area, optimized.sites()));
    }
    let origins: Vec<_> = optimized.bases().iter().map(|own| own.function).collect();
    let original = |base: usize| origins[base].map(|index| &originals[index]);
    let listed = records.iter().flat_map(|record| &record.bases);
    let wanted: BTreeSet<_> = listed.chain(areas.keys()).copied().collect();
    let bases = optimized.bring_home(wanted)?;
    let twins = |&(index, body): &(usize, ir::Value)| {
        Some([
            original(index)?.declarations.subprogram?,
            body.subprogram()?,
        ])
    };
    module.share_statics(bases.iter().filter_map(twins));

    let places: FxHashMap<_, _> = bases.iter().map(|own| own.0).zip(0..).collect();
    let role = |(&function, record): (&ir::Value, &Record)| match record.bases.first() {
        Some(&own) => {
            let first_stop = original(own).map_or([0, 0], |own| own.first_stop);
            Role::optimized(function, bases[places[&own]].1, first_stop)
        }
        None => Role::plain(function),
    };
    let mut roles: Vec<_> = functions.iter().zip(&records).map(role).collect();
    let mut sources = lifetimes::Sources::default();
    for &(index, body) in &bases {
        lifetimes::erase(body, &mut sources);
        body.set_section(&cold_section(body, switches.function_sections));
        roles.push(base::finish(body, openings.remove(&index)));
    }
    allow_dead_calls(module, &|function| numbers.contains_key(&function));
    log::debug!(
        "lowered {} functions with {} safepoints, and {} bases",
        records.len(),
        recipes.len(),
        bases.len()
    );
    if cfg!(debug_assertions) {
        module.verify()?;
    }
    let role = |base: usize| records.len() + places[&base];
    let emitted = backend.emit_with_exits(as_assembly, flags, &roles, &|findings| {
        directory::write(
            findings,
            &records,
            &recipes,
            &role,
            switches.function_sections,
        )
    });
    Ok(emitted.map_err(ir::Error::Generation)?)
}

fn optimize(backend: &Backend) -> Result<(Optimized, Vec<Original>), Error> {
    let (module, mut originals) = (backend.module(), Vec::new());
    prepare_module(module)?;
    let read = |function: ir::Value| {
        let refusal = refusal(function);
        if refusal.is_none() {
            prepare(function);
        }
        let view = View::read(function);
        originals.push(Original {
            declarations: Declarations::of(&view),
            first_stop: lifetimes::first_stop(function),
        });
        Function::new(view, refusal)
    };
    let unit = Unit {
        module,
        functions: module.defined_functions().map(read).collect(),
        entries: Vec::new(),
        polls: true,
    };
    log::debug!("read {} functions", unit.functions.len());
    let optimized = unit.optimize_for(
        Audience::Debugger,
        Some(backend.machine()),
        &backend.switches,
    )?;
    Ok((optimized, originals))
}

/// The optimized functions that will be in the object file, each with its record.
fn list(optimized: &Optimized) -> (Vec<ir::Value>, Vec<Record>) {
    let bases = optimized.bases();
    let by_function: FxHashMap<_, _> = (bases.iter().zip(0..))
        .filter_map(|(base, index)| Some((base.function?, index)))
        .collect();
    let outsiders: FxHashMap<_, _> = (optimized.outsiders.iter())
        .map(|(name, reason)| (name, *reason))
        .collect();
    let refusals: FxHashMap<_, _> = (optimized.refusals.iter())
        .map(|refusal| (&refusal.function, refusal.blocker))
        .collect();
    let record = |(function, base): (ir::Value, Option<usize>)| {
        let (mut all, mut reason) = (Vec::from_iter(base), None);
        for index in base
            .and_then(|own| bases[own].function)
            .iter()
            .flat_map(|&own| optimized.absorbed(own))
        {
            match by_function.get(&index) {
                Some(&other) if Some(other) != base => all.push(other),
                Some(_) => {}
                None => {
                    reason = Some("a function that was inlined into it has no unoptimized copy")
                }
            }
        }
        let refused = all.iter().find_map(|&own| refusals.get(&bases[own].name));
        let reason = match base {
            Some(_) => refused.map(|&blocker| explain(blocker)).or(reason),
            None => Some(
                outsiders
                    .get(&function.name())
                    .copied()
                    .filter(|&own| own != UNOPTIMIZED)?,
            ),
        };
        let record = Record {
            comdat: function.comdat_name(),
            bases: all,
            reason: reason.map(str::to_owned),
        };
        (function.linkage() != Linkage::LLVMAvailableExternallyLinkage)
            .then_some((function, record))
    };
    optimized.functions().filter_map(record).unzip()
}

/// The code generator's passes know base by the start of this name.
fn cold_section(base: ir::Value, is_its_own: bool) -> String {
    let own = is_its_own.then(|| format!(".{}", base.name()));
    format!(".text.unlikely.alacarte{}", own.unwrap_or_default())
}

/// Base keeps the calls that `-O2` has shown to be dead, such as those of a function that is declared
/// with `__attribute__((error))`.
fn allow_dead_calls(module: ModuleRef, is_optimized: &dyn Fn(ir::Value) -> bool) {
    let is_live = |user: ir::Value| user.owner().is_none_or(is_optimized);
    for function in module.functions().filter(|own| own.is_declaration()) {
        if !function.users().any(is_live) {
            function.remove_property("dontcall-error");
            function.remove_property("dontcall-warn");
        }
    }
}

/// For someone who has never seen the IR.
fn explain(blocker: alacarte_core::Blocker) -> &'static str {
    match blocker {
        alacarte_core::Blocker::ReturnsTwice(_) => {
            "it calls `setjmp`, or another function that returns twice"
        }
        alacarte_core::Blocker::FrameBound(_) => {
            "it asks about its own frame, or makes a `musttail` call"
        }
        alacarte_core::Blocker::Unsupported(reason) => reason,
        _ => "it has a value that cannot be handed over",
    }
}

fn add_flags(module: ModuleRef, count: usize) -> ir::Value {
    let ty = module
        .types()
        .bytes(count.max(1).next_multiple_of(CACHE_LINE) as u64);
    let flags = module.add_variable(FLAGS, ty);
    flags.set_initializer(Some(ty.zero()));
    flags.set_linkage(Linkage::LLVMPrivateLinkage);
    flags.set_alignment(CACHE_LINE as u32);
    // The medium code model would otherwise put them out of reach.
    flags.set_section(".bss.alacarte");
    flags
}
