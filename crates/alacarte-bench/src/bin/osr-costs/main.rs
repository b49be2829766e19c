//! Times OSR points through the library interface, for two rows of the benchmark.
//!
//! Both sides of a comparison go through the same `-O2` and JIT. They run in turns, and the
//! best time of each counts, since other processes can only add to it.

use std::num::NonZeroUsize;
use std::process::{Command, ExitCode};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use alacarte_bench::exit_status;
use alacarte_corpus::{Level, tools};
use alacarte_llvm::{Condition, Flag, Passes, Strategy, Unit, Versions, finish};
use anyhow::{Context as _, Result, anyhow, ensure};
use clap::{Parser, ValueEnum};
use inkwell::OptimizationLevel;
use inkwell::context::Context;
use inkwell::execution_engine::ExecutionEngine;
use inkwell::module::Module;

const LOOPS: [&str; 6] = [
    "collatz",
    "hash",
    "sieve",
    "insertion_sort",
    "matrix",
    "vector_sum",
];
/// Where a small loop lies in its cache line can outweigh what is measured, in either direction.
/// So each side has its best time over these alignments, of which the first is LLVM's own.
const ALIGNMENTS: [u32; 3] = [16, 32, 64];
const TURNS: usize = 150;
/// These make one turn take about a millisecond.
const ROUNDS: i64 = 40;
const ITERATIONS: i64 = 200_000;

/// Prints a JSON array with a subject, its cost and its rival's cost in each element.
#[derive(Parser)]
struct Options {
    measure: Measure,
}

#[derive(Clone, ValueEnum)]
enum Measure {
    /// Milliseconds with every safepoint armed, and with none
    Armed,
    /// Nanoseconds for one transition, and for one indirect call
    Transition,
}

type Costs = Vec<(&'static str, f64, f64)>;

fn main() -> ExitCode {
    exit_status(report(&Options::parse()))
}

fn report(options: &Options) -> Result<ExitCode> {
    let context = Context::create();
    let costs = match options.measure {
        Measure::Armed => armed(&context)?,
        Measure::Transition => transition(&load(&context, ALIGNMENTS[0])?)?,
    };
    println!("{}", serde_json::to_string(&costs)?);
    Ok(ExitCode::SUCCESS)
}

fn armed(context: &Context) -> Result<Costs> {
    let mut costs = LOOPS.map(|name| (name, f64::INFINITY, f64::INFINITY));
    for alignment in ALIGNMENTS {
        let modules = [load(context, alignment)?, load(context, alignment)?];
        let mut unit = Unit::new(&modules[0])?;
        unit.arm(Flag::new());
        let safepoints = unit.optimize(alacarte_llvm::Level::O2)?.safepoints;
        finish(&modules[1])?;
        let jits = [compile(&modules[0])?, compile(&modules[1])?];
        for (name, armed, plain) in &mut costs {
            ensure!(
                safepoints.iter().any(|each| each.function == *name),
                "{name} has no safepoint"
            );
            let times = race(jits.each_ref().map(|jit| (jit, *name)), ROUNDS)?;
            (*armed, *plain) = (armed.min(times[0] * 1e3), plain.min(times[1] * 1e3));
        }
    }
    Ok(costs.into())
}

/// Each iteration goes up before the first half of its work and down before the second.
fn transition(module: &Module<'_>) -> Result<Costs> {
    let mut versions = Versions::new(module.get_function("moving").context("a loop is missing")?)?;
    let base = versions.base();
    let opt = versions.optimize(base, &Passes::default())?;
    let plan = |from, name, to| versions.plan(versions.find_point(from, name)?, to, Strategy::Full);
    let plans = [plan(base, "xor", opt)?, plan(opt, "add1", base)?];
    // A flag, because LLVM would fold away a condition that it can see to be true.
    let flag = Flag::new();
    flag.raise();
    for plan in &plans {
        versions.insert(plan, Condition::raised(flag))?;
    }
    versions.emit(base, module, "resolved")?;

    let targets = Arc::new([OnceLock::new(), OnceLock::new()]);
    let mut points = Vec::new();
    for (index, plan) in plans.iter().enumerate() {
        let (point, keep, targets) = (plan.point(), plan.keep_set(), targets.clone());
        let build = move |_| NonZeroUsize::new(*targets[index].get()?);
        versions.clear_points(point.version())?;
        points.push(versions.insert_open(point, Condition::raised(flag), &keep, build)?);
    }
    versions.emit(base, module, "open")?;
    let names = ["up", "down"];
    for ((open, plan), name) in points.into_iter().zip(&plans).zip(names) {
        versions.emit_target(open, plan, module, name)?;
    }
    finish(module)?;
    let jit = compile(module)?;
    for (target, name) in targets.iter().zip(names) {
        let address = jit.get_function_address(name)?;
        target.get_or_init(|| address);
    }
    let cost = |name| {
        let times = race([(&jit, name), (&jit, "calling")], ITERATIONS)?;
        let [moving, calling] = times.map(|time| time * 1e9 / (2 * ITERATIONS) as f64);
        Ok((name, moving, calling))
    };
    ["resolved", "open"].into_iter().map(cost).collect()
}

fn load(context: &Context, alignment: u32) -> Result<Module<'_>> {
    let scratch = tempfile::tempdir()?;
    let [source, bitcode] = ["loops.c", "loops.bc"].map(|name| scratch.path().join(name));
    std::fs::write(&source, include_str!("loops.c"))?;
    let mut clang = Command::new(tools::CLANG);
    clang.args(Level::O2.unoptimized_ir_flags());
    clang.args(["-fno-discard-value-names", "-falign-functions=64"]);
    clang.arg(format!("-DALIGNMENT={alignment}"));
    tools::run(clang.arg(source).arg("-o").arg(&bitcode))?;
    Module::parse_bitcode_from_path(bitcode, context).map_err(|error| anyhow!("{error}"))
}

fn compile<'c>(module: &Module<'c>) -> Result<ExecutionEngine<'c>> {
    let jit = module.create_jit_execution_engine(OptimizationLevel::Default);
    jit.map_err(|error| anyhow!("{error}"))
}

/// The best time of each function, in seconds. They must agree on the result.
fn race(sides: [(&ExecutionEngine<'_>, &str); 2], size: i64) -> Result<[f64; 2]> {
    let mut best = [f64::INFINITY; 2];
    for _ in 0..TURNS {
        let mut results = [0; 2];
        for (side, (jit, name)) in sides.into_iter().enumerate() {
            // SAFETY: each function of loops.c, and so each version of one, has this type.
            let function = unsafe { jit.get_function::<unsafe extern "C" fn(i64) -> i64>(name) }?;
            let start = Instant::now();
            // SAFETY: it is defined for any positive size.
            results[side] = unsafe { function.call(size) };
            best[side] = best[side].min(start.elapsed().as_secs_f64());
        }
        ensure!(
            results[0] == results[1],
            "{} and its peer give {results:?}",
            sides[0].1
        );
    }
    Ok(best)
}
