//! The paper's oracle: execution wanders among three versions of each function.

use std::convert::Infallible;
use std::hash::BuildHasher;
use std::time::Instant;

use alacarte_emit::{Probe, Weave};
use alacarte_ir::Module;
use alacarte_jit::{
    CompileError, Compiler, Error, Execution, Launcher, Runtime, Setup, Supplier, address_of,
    compile_plain, normalize, run_with, with_stack,
};
use alacarte_resident::random::{RandomWalk, VERSIONS};
use fastrand::Rng;
use rustc_hash::FxBuildHasher;

use crate::optimized::Program;
use crate::woven::Woven;

/// Version 0 is base, version 1 comes from these passes and version 2 from the user's. A transition
/// between the last two composes a plan that goes down with one that goes up.
const MIDDLE_PASSES: &str = "instsimplify,early-cse,sink,adce";

/// In a version with more points than this, the seed picks about as many, but at least one in
/// `SPARSEST`. That bounds the time to compile.
const ARMED_POINTS: usize = 128;
const SPARSEST: usize = 12;

/// Like [`alacarte_jit::run`], with a weave for each function, or else with safepoints that fire at random.
pub fn run_at_random(
    launcher: Launcher,
    module: Module,
    setup: Setup,
    execution: Execution,
    seed: u64,
) -> Result<Infallible, Error> {
    normalize(&module)?;
    let program = (setup.level).map(|level| with_stack(|| Program::optimize(&module, level, None)));
    let program = program.transpose()?;
    let supplier = |runtime| -> Result<&dyn Supplier, Error> {
        Ok(match &program {
            Some(program) => program.start(runtime, Some(seed))?,
            None => Box::leak(Box::new(Random { runtime, seed })),
        })
    };
    run_with(
        launcher,
        alacarte_jit::Program::whole(module),
        setup,
        execution,
        supplier,
    )
}

struct Random {
    runtime: &'static Runtime,
    seed: u64,
}

impl Supplier for Random {
    fn first_call(&self, compiler: &mut Compiler, id: usize) -> Result<u64, CompileError> {
        compile(self.runtime, compiler, id, self.seed)
    }
}

/// Compiles and publishes a function.
fn compile(
    runtime: &Runtime,
    compiler: &mut Compiler,
    id: usize,
    seed: u64,
) -> Result<u64, CompileError> {
    let (began, name) = (Instant::now(), &runtime.functions[id].name);
    let mut rng = Rng::with_seed(seed ^ FxBuildHasher.hash_one(name));
    let size = compiler.prepare(id);
    let armed = ARMED_POINTS.max(size / SPARSEST);
    let choose = |version: usize, _| {
        (rng.usize(..size) < armed).then(|| (version + rng.usize(1..VERSIONS)) % VERSIONS)
    };
    let middle = MIDDLE_PASSES.parse().expect("these passes are known");
    let weave = |tree| Weave::new(tree, runtime.setup.strategy, None, choose);
    let Some(woven) = Woven::new(
        runtime,
        compiler,
        id,
        &[&middle, &runtime.setup.passes],
        weave,
    ) else {
        return compile_plain(runtime, compiler, id);
    };
    let sites = woven.weave.sites();
    let firing: Vec<u32> = (0..)
        .zip(sites)
        .filter(|(_, site)| site.landing.is_some())
        .map(|(index, _)| index)
        .collect();
    let transitions = woven.compile_transitions(runtime, compiler, &firing)?;
    let walk = runtime.arena.put(RandomWalk {
        seed,
        transitions: runtime.arena.put_all(transitions)?,
    })?;
    let probe = Probe {
        enter: runtime.executable.entries.enter_at_random as usize,
        divert: runtime.executable.entries.divert_at_random as usize,
        context: address_of(walk),
        armed: None,
    };
    let code = woven.compile_body(runtime, compiler, probe)?;
    runtime.publish(id, code);
    runtime.trace.compiled(
        "weave",
        name,
        began,
        format_args!("{VERSIONS} versions, {} armed points", firing.len()),
    );
    Ok(code)
}
