//! Turns a unit into optimized code: speculation, the way up from a loop, then stock `-O2`.

use std::rc::Rc;
use std::sync::atomic::Ordering::{Relaxed, Release};
use std::time::Instant;

use alacarte_core::{Direction, Kind};
use alacarte_llvm::Passes;
use alacarte_llvm::internal::{Continuation, Listings, Optimizer, View};
use alacarte_llvm::ir::{self, Builder, Linkage};

use super::deoptimize::{Code, may_guard};
use super::profile::Loop;
use super::retarget::retarget;
use super::speculate::{Speculator, set_branch_weights, try_target_first};
use super::unit::{self, Member, Unit};
use crate::arena::address_of;
use crate::compiler::Compiler;
use crate::executable::LoadError;
use crate::runtime::Jit;

/// Loops up to this size are peeled when a continuation starts inside them.
const PEEL_LIMIT: usize = 600;
/// A movable stack slot up to this size is copied into the continuation.
const COPY_LIMIT: u64 = 16 << 10;

#[derive(Clone, Copy)]
pub(super) struct Job {
    pub function: usize,
    /// The index of the loop to make a continuation for, or `None` to serve calls.
    pub from_loop: Option<usize>,
}

/// Does the job, and publishes the result.
pub(super) fn run(jit: &Jit, compiler: &mut Compiler, job: Job) -> Result<u64, String> {
    let size = compiler.prepare(job.function);
    let spent = (jit.allowance).fetch_update(Relaxed, Relaxed, |left| left.checked_sub(size));
    spent.map_err(|_| "enough has been optimized")?;
    let code = match compile(jit, compiler, job, true) {
        Err(LoadError::AddressInData(_)) => compile(jit, compiler, job, false),
        outcome => outcome,
    }?;
    match open_point(jit, job) {
        Some(open) => open.shared.continuation.store(code, Release),
        None => {
            let record = &jit.functions[job.function].tiers;
            record.is_optimized.store(true, Relaxed);
            jit.publish(job.function, code);
        }
    }
    Ok(code)
}

fn compile(
    jit: &Jit,
    compiler: &mut Compiler,
    job: Job,
    may_make_tables: bool,
) -> Result<u64, LoadError> {
    let (began, name) = (Instant::now(), &jit.functions[job.function].name);
    let unit = unit::extract(jit, compiler, job.function);
    let plain = View::read(unit.members[0].copy);
    jit.functions[job.function]
        .tiers
        .profile
        .get()
        .map_or(Ok(()), |profile| profile.check(&plain))?;
    let guards = specialize(jit, &unit, &plain, Code::leak(jit, job)?)?;

    let Unit { module, members } = unit;
    let (entry, origin) = match open_point(jit, job) {
        Some(open) => {
            let symbol = jit.symbol(job.function, "osr");
            // A frame may come from a path that a guard has cut off, or from another callee. What
            // passes conclude from the paths that are left would not hold for it.
            let passes = (guards == 0).then_some(&jit.setup.passes);
            let continuation = go_up(jit, &compiler.optimizer, passes, &plain, open, &symbol)?;
            announce(jit, continuation, name, plain.number(open.point))?;
            (
                continuation,
                format!("from the loop at point {}", plain.number(open.point)),
            )
        }
        None => {
            plain.function.set_name(jit.symbol(job.function, "opt"));
            (plain.function, "for calls".to_owned())
        }
    };
    for function in module.defined_functions() {
        function.set_linkage(if function == entry {
            Linkage::LLVMExternalLinkage
        } else {
            Linkage::LLVMInternalLinkage
        });
        function.set_dso_local(true);
        if jit.may_retarget {
            retarget(function);
        }
        if !may_make_tables {
            function.set_property("no-jump-tables", "true");
        }
    }
    debug_assert_eq!(module.verify(), Ok(()));
    let generator = compiler.thorough_generator()?;
    module.run_passes("globaldce,default<O2>", Some(generator.machine()))?;
    let address = jit.install(generator, module, &[entry])?[0];
    let detail = format_args!(
        "{origin}, with {} inlined calls and {guards} guards",
        members.len() - 1
    );
    jit.trace.compiled("optimize", name, began, detail);
    Ok(address)
}

fn open_point(jit: &Jit, job: Job) -> Option<&Loop> {
    jit.functions[job.function]
        .tiers
        .profile
        .get()?
        .loops
        .get(job.from_loop?)
}

/// Applies the profile, and points each call that is to be inlined at its member. Returns the number
/// of guards.
fn specialize(jit: &Jit, unit: &Unit, root: &View, code: &'static Code) -> Result<usize, String> {
    let public = |member: &Member| {
        unit.module
            .declare(&jit.functions[member.id].symbol, member.copy.content_type())
    };
    let may_guard = may_guard(jit, code.job.function);
    let root_counts = unit.members[0].counts.as_ref().filter(|_| may_guard);
    let own = public(&unit.members[0]);
    let mut speculator = root_counts.and_then(|_| Speculator::new(jit, root, code, own));
    for member in &unit.members {
        member
            .counts
            .as_ref()
            .inspect(|counts| set_branch_weights(member.copy, counts));
    }
    let mut unguarded = Vec::new();
    for (member, call) in unit
        .members
        .iter()
        .filter_map(|member| Some((member, member.call?)))
    {
        member.copy.add_attribute("alwaysinline");
        let Some((index, is_only_target)) = call.indirect else {
            call.instruction.set_callee(member.copy);
            continue;
        };
        let guard = speculator
            .as_mut()
            .filter(|_| call.caller == 0 && is_only_target);
        if !guard.map_or(Ok(false), |guard| {
            guard.assume_callee((index, call.instruction), public(member), member.copy)
        })? {
            unguarded.push((call.instruction, member));
        }
    }
    unguarded
        .into_iter()
        .for_each(|(call, member)| try_target_first(call, public(member), member.copy));
    let guards = speculator
        .zip(root_counts)
        .map_or(Ok(0), |(speculator, counts)| speculator.prune(counts))?;
    // Code that a guard may withdraw must be called through its stub.
    if guards == 0 && code.job.from_loop.is_none() {
        let calls: Vec<_> = own
            .users()
            .filter(|call| call.callee() == Some(own))
            .collect();
        calls
            .into_iter()
            .for_each(|call| call.set_callee(root.function));
    }
    Ok(guards)
}

/// Emits the continuation that takes base's state at `open` into the optimized root.
fn go_up(
    jit: &Jit,
    optimizer: &Optimizer,
    passes: Option<&Passes>,
    plain: &View,
    open: &Loop,
    name: &str,
) -> Result<ir::Value, String> {
    let source = Rc::new(View::read(plain.function));
    let point = source
        .find(plain.value(open.point))
        .filter(|&point| source.ssa.is_point(point));
    let point = point.ok_or("the loop was pruned")?;
    let mut state = open
        .state
        .renumbered(|value| source.find(plain.value(value)));
    // Guards have brought stack slots of their own, which hold nothing until one fails.
    let slots = source
        .ssa
        .instructions(source.ssa.entry())
        .filter(|&slot| source.ssa.kind(slot) == Kind::StaticAlloca);
    state.add_unborn(slots.filter(|&slot| plain.find(source.value(slot)).is_none()));
    let mut problem = String::new();
    // Base code was compiled before there was a plan, and passes only its live values. If the plan
    // needs more, or there is none, `-O2` starts from base itself.
    for passes in passes.into_iter().chain([&Passes::none()]) {
        let edge = optimizer.optimize(source.clone(), passes);
        let mut planner = edge.mapping.planner(Direction::Up, jit.setup.strategy);
        let emitted = planner
            .plan(point)
            .map_err(|blocker| Listings::of(&edge).reason(blocker))
            .and_then(|plan| {
                let continuation = Continuation {
                    plan,
                    versions: &edge.views(),
                    state: &state,
                    target: &edge.opt,
                    landing: plan.landing.value,
                    peel_limit: PEEL_LIMIT,
                    copy_limit: COPY_LIMIT,
                    reuses_frame: false,
                };
                continuation
                    .emit(name)
                    .map_err(|missing| missing.to_string())
            });
        match emitted {
            Ok(continuation) => return Ok(continuation),
            Err(cause) => problem = cause,
        }
    }
    Err(problem)
}

/// Makes `continuation` count and trace each transition into it.
fn announce(jit: &Jit, continuation: ir::Value, name: &str, point: usize) -> Result<(), String> {
    let detail = format_args!("at point {point}, into optimized code");
    let event = (jit.arena).put(jit.trace.transition(jit.arena, true, name, detail)?)?;
    let builder = Builder::new(continuation.module());
    let (types, entry) = (builder.types, continuation.entry_block());
    if let Some(first) = entry
        .instructions()
        .find(|first| !first.is(ir::Opcode::LLVMAlloca))
    {
        let note = types.address(jit.executable.entries.note as usize);
        let arguments = [types.address(address_of(event))];
        builder.before(first).call(types.void(), note, &arguments);
    }
    Ok(())
}
