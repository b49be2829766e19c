//! The paper's oracle: execution wanders among three versions of each function.

use std::cell::Cell;
use std::hash::BuildHasher;
use std::sync::OnceLock;
use std::sync::atomic::Ordering;
use std::time::Instant;

use alacarte_llvm::internal::{Probe, Weave};
use fastrand::Rng;
use rustc_hash::FxBuildHasher;

use crate::compiler::Compiler;
use crate::runtime::Jit;
use crate::tiers;
use crate::woven::{Frame, Transition, Versions};

/// Version 0 is base, version 1 comes from these passes and version 2 from the user's. A transition
/// between the last two composes a plan that goes down with one that goes up.
const MIDDLE_PASSES: &str = "instsimplify,early-cse,sink,adce";
const VERSIONS: usize = 3;

/// In a version with more points than this, the seed picks about as many, but at least one in
/// `SPARSEST`. That bounds the time to compile.
const ARMED_POINTS: usize = 128;
const SPARSEST: usize = 12;
/// The most armed points that pass between two transitions.
const LONGEST_STAY: u8 = 20;

struct Diverted {
    id: usize,
    seed: u64,
    /// By site: its version and the number of its point.
    places: Vec<(usize, usize)>,
    transitions: OnceLock<Vec<Option<Transition>>>,
}

thread_local! {
    /// Each thread draws from its own sequence, so its choices do not depend on the others' timing.
    static ORACLE: Cell<Option<u64>> = const { Cell::new(None) };
}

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
        return tiers::compile_base(jit, compiler, id);
    };
    let (sites, tree) = (versions.weave.sites(), versions.weave.tree());
    let places = sites
        .iter()
        .map(|site| (site.version, tree.view(site.version).number(site.point)))
        .collect();
    let diverted: &Diverted = Box::leak(Box::new(Diverted {
        id,
        seed,
        places,
        transitions: OnceLock::new(),
    }));
    let firing: Vec<u32> = (0..)
        .zip(sites)
        .filter(|(_, site)| site.landing.is_some())
        .map(|(index, _)| index)
        .collect();
    _ = diverted
        .transitions
        .set(versions.compile_transitions(jit, compiler, &firing)?);
    let probe = Probe {
        enter: enter as *const () as usize,
        divert: divert as *const () as usize,
        context: std::ptr::from_ref(diverted) as usize,
        armed: None,
    };
    let code = versions.compile_body(jit, compiler, probe)?;
    jit.trace.compiled(
        "weave",
        name,
        began,
        format_args!("{VERSIONS} versions, {} armed points", firing.len()),
    );
    Ok(code)
}

fn draw(seed: u64, bound: u8) -> u8 {
    let mut rng = Rng::with_seed(ORACLE.get().unwrap_or(seed));
    let drawn = rng.u8(..bound);
    ORACLE.set(Some(rng.get_seed()));
    drawn
}

extern "C" fn enter(diverted: &Diverted, mut frame: Frame) -> u32 {
    frame.header().clock = draw(diverted.seed, LONGEST_STAY).into();
    draw(diverted.seed, VERSIONS as u8).into()
}

extern "C" fn divert(diverted: &Diverted, mut frame: Frame) -> u32 {
    let site = frame.header().site;
    let transition = diverted
        .transitions
        .get()
        .and_then(|all| all[site as usize].as_ref());
    let Some(transition) = transition.filter(|transition| frame.make(transition)) else {
        return site;
    };
    frame.header().clock = draw(diverted.seed, LONGEST_STAY).into();
    let jit = Jit::get();
    let (kind, count) = if transition.goes_up {
        ("up", &jit.up)
    } else {
        ("down", &jit.down)
    };
    count.fetch_add(1, Ordering::Relaxed);
    if jit.trace.is_on() {
        let [(from, point), (to, landing)] =
            [site, transition.landing].map(|site| diverted.places[site as usize]);
        let detail = format_args!("version {from} point {point} to version {to} point {landing}");
        jit.trace
            .event(kind, &jit.functions[diverted.id].name, detail);
    }
    transition.landing
}
