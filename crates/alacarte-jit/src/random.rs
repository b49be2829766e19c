//! The paper's oracle: execution wanders among three versions of each function.

use std::hash::BuildHasher;
use std::time::Instant;

use alacarte_llvm::internal::{Probe, Weave};
use alacarte_resident::random::{VERSIONS, Wanderer};
use fastrand::Rng;
use rustc_hash::FxBuildHasher;

use crate::arena::address_of;
use crate::compiler::Compiler;
use crate::runtime::Jit;
use crate::tiers;
use crate::woven::Versions;

/// Version 0 is base, version 1 comes from these passes and version 2 from the user's. A transition
/// between the last two composes a plan that goes down with one that goes up.
const MIDDLE_PASSES: &str = "instsimplify,early-cse,sink,adce";

/// In a version with more points than this, the seed picks about as many, but at least one in
/// `SPARSEST`. That bounds the time to compile.
const ARMED_POINTS: usize = 128;
const SPARSEST: usize = 12;

/// Compiles and publishes a function.
pub(crate) fn compile(
    jit: &Jit,
    compiler: &mut Compiler,
    id: usize,
    seed: u64,
) -> Result<u64, String> {
    let (began, name) = (Instant::now(), &jit.functions[id].name);
    let mut rng = Rng::with_seed(seed ^ FxBuildHasher.hash_one(name));
    let size = compiler.prepare(id);
    let armed = ARMED_POINTS.max(size / SPARSEST);
    let choose = |version: usize, _| {
        (rng.usize(..size) < armed).then(|| (version + rng.usize(1..VERSIONS)) % VERSIONS)
    };
    let middle = MIDDLE_PASSES.parse().map_err(|cause| format!("{cause}"))?;
    let weave = |tree| Weave::new(tree, jit.setup.strategy, None, choose);
    let Some(versions) = Versions::new(jit, compiler, id, &[&middle, &jit.setup.passes], weave)
    else {
        return tiers::compile_plain(jit, compiler, id);
    };
    let sites = versions.weave.sites();
    let firing: Vec<u32> = (0..)
        .zip(sites)
        .filter(|(_, site)| site.landing.is_some())
        .map(|(index, _)| index)
        .collect();
    let transitions = versions.compile_transitions(jit, compiler, &firing)?;
    let wanderer = jit.arena.put(Wanderer {
        seed,
        transitions: jit.arena.put_all(transitions)?,
    })?;
    let probe = Probe {
        enter: jit.executable.entries.enter_at_random as usize,
        divert: jit.executable.entries.divert_at_random as usize,
        context: address_of(wanderer),
        armed: None,
    };
    let code = versions.compile_body(jit, compiler, probe)?;
    jit.publish(id, code);
    jit.trace.compiled(
        "weave",
        name,
        began,
        format_args!("{VERSIONS} versions, {} armed points", firing.len()),
    );
    Ok(code)
}
