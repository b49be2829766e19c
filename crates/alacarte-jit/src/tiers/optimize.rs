//! Turns a unit into optimized code: speculation, the way up from a loop, then stock `-O2`.

use std::rc::Rc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Instant;

use alacarte_core::{Direction, Kind};
use alacarte_llvm::Passes;
use alacarte_llvm::internal::{Continuation, Listings, Optimizer, View};
use alacarte_llvm::ir::{self, Builder, Effort, Generator, Linkage, Machine};

use super::deoptimize::{Code, MOST_FAILURES};
use super::profile::Loop;
use super::retarget::Processor;
use super::speculate::{Speculator, set_branch_weights, try_target_first};
use super::unit::{self, Member, Unit};
use crate::Mode;
use crate::compiler::Compiler;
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

pub(super) struct Backend {
    generator: Generator,
    processor: Processor,
}

/// Optimizes a function that has never run.
pub(crate) fn optimize_now(jit: &Jit, compiler: &mut Compiler, id: usize) -> Result<u64, String> {
    let unit = unit::extract(jit, compiler, id);
    Backend::new()?.compile(
        jit,
        Job {
            function: id,
            from_loop: None,
        },
        unit,
    )
}

impl Backend {
    pub fn new() -> Result<Self, String> {
        Ok(Self {
            generator: Generator::new(Machine::for_jit(Effort::Thorough)?)?,
            processor: Processor::host(),
        })
    }

    /// Does the job and publishes the result.
    pub fn run(&mut self, jit: &Jit, compiler: &mut Compiler, job: Job) -> Result<(), String> {
        let unit = unit::extract(jit, compiler, job.function);
        let code = self.compile(jit, job, unit)?;
        let function = &jit.functions[job.function];
        match open_point(jit, job) {
            Some(open) => open.continuation.store(code, Ordering::Release),
            None => {
                function.tiers.is_optimized.store(true, Ordering::Relaxed);
                function.stub.redirect(code);
            }
        }
        Ok(())
    }

    fn compile(&mut self, jit: &Jit, job: Job, unit: Unit) -> Result<u64, String> {
        let (began, name) = (Instant::now(), &jit.functions[job.function].name);

        let code: &Code = Box::leak(Box::new(Code {
            function: job.function,
            from_loop: job.from_loop,
            failures: AtomicU32::new(0),
        }));
        let plain = View::read(unit.members[0].copy);
        jit.functions[job.function]
            .tiers
            .profile
            .get()
            .map_or(Ok(()), |profile| profile.check(&plain))?;
        let guards = specialize(jit, &unit, &plain, code);

        let Unit { module, members } = unit;
        let (entry, origin) = match open_point(jit, job) {
            Some(open) => {
                let continuation = go_up(jit, &plain, open, &jit.symbol(job.function, "osr"))?;
                announce(continuation, job.function, plain.number(open.point));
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
                self.processor.retarget(function);
            }
        }
        if cfg!(debug_assertions) {
            module.verify()?;
        }
        module.run_passes("globaldce,default<O2>", Some(self.generator.machine()))?;
        let address = jit.install(&mut self.generator, module, &[entry])?[0];
        let detail = format_args!(
            "{origin}, with {} inlined calls and {guards} guards",
            members.len() - 1
        );
        jit.trace.compiled("optimize", name, began, detail);
        Ok(address)
    }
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
fn specialize(jit: &Jit, unit: &Unit, root: &View, code: &'static Code) -> usize {
    let public = |member: &Member| {
        unit.module
            .declare(&jit.functions[member.id].name, member.copy.content_type())
    };
    let may_guard = jit.execution.mode == Mode::Tiered { osr: true }
        && jit.functions[code.function]
            .tiers
            .failures
            .load(Ordering::Relaxed)
            < MOST_FAILURES;
    let root_counts = unit.members[0].counts.as_ref().filter(|_| may_guard);
    let own = public(&unit.members[0]);
    let mut speculator = root_counts.and_then(|_| Speculator::new(root, code, own));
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
        if !guard.is_some_and(|guard| {
            guard.assume_callee((index, call.instruction), public(member), member.copy)
        }) {
            unguarded.push((call.instruction, member));
        }
    }
    unguarded
        .into_iter()
        .for_each(|(call, member)| try_target_first(call, public(member), member.copy));
    let guards = speculator
        .zip(root_counts)
        .map_or(0, |(speculator, counts)| speculator.prune(counts));
    // Code that a guard may withdraw must be called through its stub.
    if guards == 0 && code.from_loop.is_none() {
        let calls: Vec<_> = own
            .users()
            .filter(|call| call.callee() == Some(own))
            .collect();
        calls
            .into_iter()
            .for_each(|call| call.set_callee(root.function));
    }
    guards
}

/// Emits the continuation that takes base's state at `open` into the optimized root.
fn go_up(jit: &Jit, plain: &View, open: &Loop, name: &str) -> Result<ir::Value, String> {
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
    let optimizer = Optimizer::new(plain.function.module());
    let mut problem = String::new();
    // Base code was compiled before there was a plan, and passes only its live values. If the plan
    // needs more, or there is none, `-O2` starts from base itself.
    for passes in [&jit.setup.passes, &Passes::none()] {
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
fn announce(continuation: ir::Value, function: usize, point: usize) {
    extern "C" fn went_up(function: usize, point: usize) {
        let jit = Jit::get();
        jit.up.fetch_add(1, Ordering::Relaxed);
        jit.trace.event(
            "up",
            &jit.functions[function].name,
            format_args!("at point {point}, into optimized code"),
        );
    }
    let builder = Builder::new(continuation.module());
    let (types, entry) = (builder.types, continuation.entry_block());
    if let Some(first) = entry
        .instructions()
        .find(|first| !first.is(ir::Opcode::LLVMAlloca))
    {
        let arguments = [types.i64(function as u64), types.i64(point as u64)];
        builder.before(first).call(
            types.void(),
            types.address(went_up as *const () as usize),
            &arguments,
        );
    }
}
