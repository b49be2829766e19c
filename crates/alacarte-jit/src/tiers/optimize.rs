//! Turns a unit into optimized code: speculation, the way up from a loop, then stock `-O2`.

use std::rc::Rc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Instant;

use alacarte_core::Direction;
use alacarte_llvm::Passes;
use alacarte_llvm::internal::{Continuation, Listings, Optimizer, State, View};
use alacarte_llvm::ir::{self, Builder, Effort, Generator, Linkage, Machine};

use super::deoptimize::{Code, MOST_FAILURES};
use super::profile::{Loop, indirect_calls};
use super::retarget::Processor;
use super::speculate::{Speculator, set_branch_weights, try_target_first};
use super::unit::{self, Unit};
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

pub(crate) fn configure_llvm() {
    // An interpreter's computed gotos have become one `switch`. This copies its jump back to the
    // end of each handler, as LLVM does by itself for a computed goto.
    ir::set_options(&["-tail-dup-pred-size=1024", "-tail-dup-succ-size=1024"]);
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
        let copies: Vec<_> = unit.members.iter().map(|member| member.copy).collect();
        let code: &Code = Box::leak(Box::new(Code {
            function: job.function,
            from_loop: job.from_loop,
            failures: AtomicU32::new(0),
        }));
        let plain = View::read(copies[0]);
        jit.functions[job.function]
            .tiers
            .profile
            .get()
            .map_or(Ok(()), |profile| profile.check(&plain))?;
        let guards = specialize(jit, &unit, &copies, &plain, code);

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
                copies[0].set_name(jit.symbol(job.function, "opt"));
                (copies[0], "for calls".to_owned())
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
            "{origin}, with {} callees and {guards} guards",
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

/// Applies the profile, and makes calls between members direct. Returns the number of guards.
fn specialize(
    jit: &Jit,
    unit: &Unit,
    copies: &[ir::Value],
    root: &View,
    code: &'static Code,
) -> usize {
    let module = root.function.module();
    let public = |member: usize| {
        module.declare(
            &jit.functions[unit.members[member].id].name,
            copies[member].content_type(),
        )
    };
    let tiers = &jit.functions[code.function].tiers;
    let root_counts = unit.members[0]
        .counts
        .as_ref()
        .filter(|_| tiers.failures.load(Ordering::Relaxed) < MOST_FAILURES);
    let mut speculator = root_counts.and_then(|_| Speculator::new(root, code, public(0)));
    let mut unguarded = Vec::new();
    for (index, (member, &copy)) in unit.members.iter().zip(copies).enumerate() {
        member
            .counts
            .as_ref()
            .inspect(|counts| set_branch_weights(copy, counts));
        for ((number, call), target) in indirect_calls(copy)
            .enumerate()
            .collect::<Vec<_>>()
            .into_iter()
            .zip(&member.targets)
        {
            let Some(target) = target else { continue };
            // A guarded root must be entered through its stub.
            let callee = if target.member == 0 {
                public(0)
            } else {
                copies[target.member]
            };
            let guard = speculator
                .as_mut()
                .filter(|_| index == 0 && target.is_only_one);
            if !guard.is_some_and(|guard| {
                guard.assume_callee((number, call), public(target.member), callee)
            }) {
                unguarded.push((call, public(target.member), callee));
            }
        }
    }
    unguarded
        .into_iter()
        .for_each(|(call, public, callee)| try_target_first(call, public, callee));
    let guards = speculator
        .zip(root_counts)
        .map_or(0, |(speculator, counts)| speculator.prune(counts));
    for (member, &copy) in copies.iter().enumerate().skip(usize::from(guards > 0)) {
        let public = public(member);
        let calls: Vec<_> = public
            .users()
            .filter(|call| call.callee() == Some(public))
            .collect();
        calls.into_iter().for_each(|call| call.set_callee(copy));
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
    let state: State = open
        .state
        .renumbered(|value| source.find(plain.value(value)));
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
