//! Turns a unit into optimized code: speculation, the way up from a loop, then stock `-O2`.

use std::sync::atomic::Ordering::{Relaxed, Release};
use std::time::Instant;

use alacarte_ir::{self as ir, Builder, Linkage};
use alacarte_llvm::{self as library, Exit, Level, Point};
use rustc_hash::FxHashMap;

use super::extract::extract;
use super::guards::{Guards, WayDown, true_once};
use super::retarget::retarget;
use super::state::{Guess, Job, Tiers};
use super::unit::Unit;
use super::weights::set_branch_weights;
use super::{base, speculate};
use crate::host::{host_module, host_value};
use crate::{CompileError, Compiler, address_of};

pub(super) struct Done {
    pub code: u64,
    /// The ids of the callees that are part of it.
    pub inlined: Vec<usize>,
    pub ways_down: Vec<WayDown>,
}

/// Does the job, and publishes the result.
pub(super) fn run(tiers: &Tiers, compiler: &mut Compiler, job: Job) -> Result<Done, CompileError> {
    compiler.read(job.function)?;
    let size = compiler.prepare(job.function);
    let spent = (tiers.allowance).fetch_update(Relaxed, Relaxed, |left| left.checked_sub(size));
    spent.map_err(|_| CompileError::Allowance)?;
    let done = match compile(tiers, compiler, job, true) {
        Err(CompileError::AddressInData(_)) => compile(tiers, compiler, job, false),
        outcome => outcome,
    }?;
    match tiers.open_loop(job) {
        Some(open) => open.shared.continuation.store(done.code, Release),
        None => {
            (tiers.records[job.function].is_optimized).store(true, Relaxed);
            tiers.publish(job.function, done.code);
        }
    }
    Ok(done)
}

fn compile(
    tiers: &Tiers,
    compiler: &mut Compiler,
    job: Job,
    may_make_tables: bool,
) -> Result<Done, CompileError> {
    let began = Instant::now();
    let open = match job.from_loop.zip(tiers.profile(job.function)) {
        Some((index, profile)) => {
            let exit = &base::exits(tiers, compiler, job.function, profile)?[index];
            Some(exit.as_ref().ok_or(CompileError::Stuck)?)
        }
        None => None,
    };
    let unit = extract(tiers, compiler, job.function);
    let name = tiers.symbol(job.function, if open.is_some() { "osr" } else { "opt" });
    apply_profile(tiers, &unit, may_make_tables);
    if open.is_none() {
        unit.root().copy.set_name(&name);
        unit.root().copy.set_linkage(Linkage::LLVMExternalLinkage);
    }
    let inlined = unit.calls().count();
    let (guards, ways_down) = optimize(tiers, &unit, (job, open), &name)?;
    let Unit { module, functions } = unit;
    let entry = module
        .function(&name)
        .ok_or_else(|| CompileError::Missing(name.into()))?;
    entry.set_dso_local(true);
    if let Some(open) = open {
        announce(tiers, job, entry, open.point())?;
    }
    // A call through a slot can skip the stub.
    let is_only_called = |each: &ir::Value| {
        each.is_declaration() && !each.is_intrinsic() && !each.is_address_taken()
    };
    for callee in module.functions().filter(is_only_called) {
        callee.set_dso_local(false);
        callee.add_attribute("nonlazybind");
    }
    let address = tiers.install(compiler.thorough_generator()?, module, &[entry])?[0];
    let origin = open.map_or("for calls".to_owned(), |open| {
        format!("from the loop at point {}", open.point().number())
    });
    let detail = format_args!("{origin}, with {inlined} inlined calls and {guards} guards");
    (tiers.trace).compiled(
        "optimize",
        &tiers.functions[job.function].name,
        began,
        detail,
    );
    Ok(Done {
        code: address,
        inlined: functions[1..].iter().map(|each| each.id).collect(),
        ways_down,
    })
}

fn apply_profile(tiers: &Tiers, unit: &Unit, may_make_tables: bool) {
    for function in &unit.functions {
        let copy = function.copy;
        (function.counts.as_ref()).inspect(|counts| set_branch_weights(copy, counts));
        copy.set_linkage(Linkage::LLVMInternalLinkage);
        copy.set_dso_local(true);
        if function.call.is_some() {
            copy.add_attribute("alwaysinline");
        }
        if tiers.may_retarget {
            retarget(copy);
        }
        if !may_make_tables {
            copy.set_property("no-jump-tables", "true");
        }
    }
}

/// Leaves the function `name` in the unit's module, and returns the number of its guards and where they lead.
fn optimize(
    tiers: &Tiers,
    unit: &Unit,
    (job, exit): (Job, Option<&Exit>),
    name: &str,
) -> Result<(usize, Vec<WayDown>), CompileError> {
    let mut proposals = speculate::proposals(tiers, unit);
    for proposal in proposals
        .iter_mut()
        .filter(|each| matches!(each.guess, Guess::Forced))
    {
        proposal.condition = Some(true_once(tiers, unit)?);
    }
    let (root, own) = (unit.root().copy, unit.stub(tiers, job.function));
    let inlined = unit
        .calls()
        .map(|(call, callee)| (call, unit.stub(tiers, callee.id), callee.copy));
    let mut calls: Vec<_> = inlined.collect();
    let recursions = own
        .users()
        .filter(|call| job.from_loop.is_none() && call.callee() == Some(own));
    let recursions: Vec<_> = recursions.collect();
    calls.extend(recursions.iter().map(|&call| (call, own, root)));
    let guarded = proposals.iter().map(|each| match each.place.as_block() {
        Some(block) => Some(block.function()),
        None => each.place.owner(),
    });
    let callers = recursions.iter().map(|call| call.owner());
    let plain = unit.plain(guarded.flatten().collect(), callers.flatten().collect());
    let mut target = library::Unit::new(host_module(*unit.module))?;
    for copy in plain {
        target.exclude(host_value(copy))?;
    }
    for &(call, function, body) in &calls {
        let point = target.point(host_value(call));
        if let Err(cause) =
            point.and_then(|point| target.inline(point, host_value(function), host_value(body)))
        {
            log::debug!("a call in `{name}` stays as it is: {cause}");
        }
    }
    if let Some(exit) = exit {
        target.add_entry(host_value(root), exit, name)?;
    }
    let guards = Guards::insert(tiers, (unit, job), &mut target, &proposals)?;
    if let Some(guards) = guards
        .as_ref()
        .filter(|_| calls.iter().any(|&(.., body)| body == root))
    {
        target.arm_at(host_value(unit.module.types().address(guards.flag())))?;
    }
    let ids: FxHashMap<String, usize> = unit
        .functions
        .iter()
        .map(|each| (each.copy.name(), each.id))
        .collect();
    let optimized = target.optimize(tiers.setup.level.unwrap_or(Level::O2))?;
    let Some(guards) = guards else {
        return Ok((0, Vec::new()));
    };
    let ways_down = guards.publish(tiers, optimized, &|name| ids.get(name).copied())?;
    Ok((guards.count(), ways_down))
}

/// Has the program count and trace each transition up from `point`.
fn announce(tiers: &Tiers, job: Job, entry: ir::Value, point: Point) -> Result<(), CompileError> {
    let name = &tiers.functions[job.function].name;
    let detail = format_args!("at point {}, into optimized code", point.number());
    let event = (tiers.trace).transition(tiers.arena, true, name, detail)?;
    let builder = Builder::new(entry.module());
    let note = builder
        .types
        .address(tiers.executable.entries.note as usize);
    let event = builder.types.address(address_of(tiers.arena.put(event)?));
    builder.before(entry.entry_block().first_insertion_point());
    (builder.call(builder.types.void(), note, &[event])).add_attribute("nounwind");
    Ok(())
}
