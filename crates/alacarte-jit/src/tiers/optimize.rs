//! Turns a unit into optimized code: speculation, the way up from a loop, then stock `-O2`.

use std::sync::atomic::Ordering::{Relaxed, Release};
use std::time::Instant;

use alacarte_ir::{self as ir, Linkage};
use alacarte_llvm::{Passes, Point, Versions};

use super::graph::is_indirect;
use super::retarget::retarget;
use super::state::{Job, Tiers};
use super::unit::{self, Unit};
use super::weights::{set_branch_weights, try_target_first};
use super::{guards, speculate};
use crate::host::{emitted, host_module, host_value, versions_of};
use crate::runtime::Answer;
use crate::{CompileError, Compiler, address_of};

/// Tags an indirect call with the index in its unit of the function that it usually goes to.
const USUAL_CALLEE: &str = "alacarte.callee";

/// Does the job, and publishes the result.
pub(super) fn run(tiers: &Tiers, compiler: &mut Compiler, job: Job) -> Answer {
    let size = compiler.prepare(job.function);
    let spent = (tiers.allowance).fetch_update(Relaxed, Relaxed, |left| left.checked_sub(size));
    spent.map_err(|_| CompileError::Allowance)?;
    let code = match compile(tiers, compiler, job, true) {
        Err(CompileError::AddressInData(_)) => compile(tiers, compiler, job, false),
        outcome => outcome,
    }?;
    match tiers.open_loop(job) {
        Some(open) => open.shared.continuation.store(code, Release),
        None => {
            (tiers.records[job.function].is_optimized).store(true, Relaxed);
            tiers.publish(job.function, code);
        }
    }
    Ok(code)
}

fn compile(tiers: &Tiers, compiler: &mut Compiler, job: Job, may_make_tables: bool) -> Answer {
    let (began, name) = (Instant::now(), &tiers.functions[job.function].name);
    let unit = unit::extract(tiers, compiler, job.function);
    apply_profile(&unit);
    let (entry, guards) = speculate_and_enter(tiers, &unit, job)?;
    call_usual_callees(tiers, &unit);
    // Code that a guard may withdraw must be called through its stub.
    if guards == 0 && job.from_loop.is_none() {
        let own = unit.stub(tiers, job.function);
        let calls: Vec<_> = own
            .users()
            .filter(|call| call.callee() == Some(own))
            .collect();
        calls.into_iter().for_each(|call| call.set_callee(entry));
    }
    let Unit { module, functions } = unit;
    for function in module.defined_functions() {
        function.set_linkage(if function == entry {
            Linkage::LLVMExternalLinkage
        } else {
            Linkage::LLVMInternalLinkage
        });
        function.set_dso_local(true);
        if tiers.may_retarget {
            retarget(function);
        }
        if !may_make_tables {
            function.set_property("no-jump-tables", "true");
        }
    }
    debug_assert_eq!(module.verify(), Ok(()));
    let generator = compiler.thorough_generator()?;
    module.run_passes("globaldce,default<O2>", Some(generator.machine()))?;
    let address = tiers.install(generator, module, &[entry])?[0];
    let origin = tiers.open_loop(job).map_or("for calls".to_owned(), |open| {
        format!("from the loop at point {}", open.exit.point().number())
    });
    let inlined = functions.len() - 1;
    let detail = format_args!("{origin}, with {inlined} inlined calls and {guards} guards");
    tiers.trace.compiled("optimize", name, began, detail);
    Ok(address)
}

/// Weighs the branches, and points each direct call that is to be inlined at its copy.
fn apply_profile(unit: &Unit) {
    for (function, index) in unit.functions.iter().zip(0..) {
        (function.counts.as_ref()).inspect(|counts| set_branch_weights(function.copy, counts));
        let Some(call) = function.call else { continue };
        function.copy.add_attribute("alwaysinline");
        match call.indirect {
            Some(_) => call.instruction.set_tag(USUAL_CALLEE, index),
            None => call.instruction.set_callee(function.copy),
        }
    }
}

/// Does the same for indirect calls. Those that have no guard try their usual callee first.
fn call_usual_callees(tiers: &Tiers, unit: &Unit) {
    let functions = unit.module.defined_functions();
    for (call, index) in functions.flat_map(|each| each.tagged(USUAL_CALLEE)) {
        let callee = &unit.functions[index as usize];
        let stub = unit.stub(tiers, callee.id);
        if call.callee() == Some(stub) {
            call.set_callee(callee.copy);
        } else if is_indirect(call) {
            try_target_first(call, stub, callee.copy);
        }
    }
}

/// Returns the function that the job is to publish, and the number of its guards.
fn speculate_and_enter(
    tiers: &Tiers,
    unit: &Unit,
    job: Job,
) -> Result<(ir::Value, usize), CompileError> {
    let (root, open) = (unit.root().copy, tiers.open_loop(job));
    let (guesses, module) = (speculate::guesses(tiers, unit), host_module(*unit.module));
    let name = tiers.symbol(job.function, if open.is_some() { "osr" } else { "opt" });
    if open.is_none() && guesses.is_empty() {
        root.set_name(name);
        return Ok((root, 0));
    }
    let mut versions = versions_of(root)?;
    if let Some(open) = open {
        announce(tiers, &mut versions, unit, open.exit.point())?;
    }
    let mut optimize = |passes: &Passes| -> Result<_, CompileError> {
        let opt = versions.optimize(versions.base(), passes)?;
        let guards = guards::insert(tiers, (unit, job), (&mut versions, opt), &guesses)?;
        let entry = match open {
            Some(open) => versions.emit_entry(&open.exit, opt, tiers.setup.strategy, module, &name),
            None => versions.emit(opt, module, &name),
        };
        Ok((entry?, guards))
    };
    // Base code was compiled before there was a plan, and hands over only its live values. If the
    // plan needs more, or there is none, `-O2` starts from a plain copy of base.
    let (entry, guards) = optimize(&tiers.setup.passes).or_else(|cause| {
        log::debug!("`{name}` starts from base: {cause}");
        optimize(&Passes::none())
    })?;
    root.erase_global();
    Ok((emitted(entry), guards))
}

/// Has the program count and trace each transition up from `point`.
fn announce(
    tiers: &Tiers,
    versions: &mut Versions<'_>,
    unit: &Unit,
    point: Point,
) -> Result<(), CompileError> {
    let name = &tiers.functions[unit.root().id].name;
    let detail = format_args!("at point {}, into optimized code", point.number());
    let event = (tiers.trace).transition(tiers.arena, true, name, detail)?;
    let [note, event] = [
        tiers.executable.entries.note as usize,
        address_of(tiers.arena.put(event)?),
    ]
    .map(|address| host_value(unit.module.types().address(address)));
    Ok(versions.notify(note, event)?)
}
