//! Fires a sample of the reached points through the exits and continuations of the library.
//!
//! Each point needs a continuation as large as the rest of its function, so not all can have one.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use alacarte_llvm::ir::{self, Builder, Linkage};
use alacarte_llvm::{Condition, Versions};
use alacarte_resident::verify::Exit;
use fastrand::Rng;

use super::rounds::{Round, Session, Spot};
use super::{Difference, Place, weaves};
use crate::Error;
use crate::arena::address_of;

/// About how many instructions all continuations may have together.
const BUDGET: usize = 20_000;
/// The first of them are also optimized, as a host's would be, which takes ten times as long.
const OPTIMIZED: usize = 3_000;
/// What a continuation costs beyond its function's instructions.
const OVERHEAD: usize = 150;
const MOST_IN_ONE_FUNCTION: usize = 16;
const MOST_ROUNDS: usize = 12;
/// How often an exit fires in a run in which it repeats. Each may leave a frame on the stack.
const REPEATS: u32 = 200;

/// The exits of one subject. Calls start in base, so the first exit, which is the earliest there,
/// is also the way to those of opt.
type Exits = Vec<&'static Exit>;

const ROUND: Round = Round::Fire {
    number: 0,
    stay: 0,
    repeats: false,
};

pub(super) fn check(
    session: &mut Session,
    only: Option<&Place>,
) -> Result<Option<Difference>, Error> {
    weaves::arm(session, &[], false);
    let all = emit_all(session, only).map_err(Error::Generation)?;
    let mut pending: Exits = all.concat();
    if let Some(only) = only {
        let mut spots = pending.iter().map(|exit| spot(exit));
        let Some(spot) = spots.find(|&spot| session.is_at(spot, only)) else {
            return Ok(None);
        };
        let symptom = fire_alone(session, &all, spot)?;
        let has_fired =
            |exit: &&&Exit| self::spot(exit) == spot && exit.shots.load(Relaxed) < REPEATS;
        session.verdict.exits = pending.iter().filter(has_fired).count();
        return Ok(symptom.map(|symptom| session.blame(spot, symptom, true, true)));
    }
    let mut idle_rounds = 0;
    for number in 0..MOST_ROUNDS {
        if pending.is_empty() || idle_rounds == 2 {
            break;
        }
        let arm = |_: &Session| {
            disarm(&all);
            let ways_up = all.iter().filter_map(|exits| exits.first());
            (ways_up.filter(|_| number % 2 == 1))
                .for_each(|exit| exit.shots.store(REPEATS, Relaxed));
            pending.iter().for_each(|exit| exit.shots.store(1, Relaxed));
        };
        let replay = |session: &mut Session, spot| fire_alone(session, &all, spot);
        if let found @ Some(_) = session.run_and_narrow(ROUND, arm, true, replay)? {
            return Ok(found);
        }
        let fired = pending
            .extract_if(.., |exit| exit.shots.load(Relaxed) == 0)
            .count();
        session.verdict.exits += fired;
        idle_rounds = if fired == 0 { idle_rounds + 1 } else { 0 };
    }
    Ok(None)
}

fn fire_alone(session: &mut Session, all: &[Exits], wanted: Spot) -> Result<Option<String>, Error> {
    disarm(all);
    for exits in all {
        if let Some(exit) = exits.iter().find(|exit| spot(exit) == wanted) {
            exit.shots.store(REPEATS, Relaxed);
            if !exit.goes_up {
                exits[0].shots.store(REPEATS, Relaxed);
            }
        }
    }
    session.run(ROUND)
}

fn disarm(all: &[Exits]) {
    (all.iter().flatten()).for_each(|exit| exit.shots.store(0, Relaxed));
}

fn spot(exit: &Exit) -> Spot {
    (exit.subject as usize, exit.site)
}

/// Most can go wrong where an exception is in flight, so points and functions with pads come first.
fn emit_all(session: &Session, only: Option<&Place>) -> Result<Vec<Exits>, String> {
    let mut rng = Rng::with_seed(0);
    let has_pad = |spot: Spot| {
        let (weave, site) = (&session.subjects[spot.0].versions.weave, session.site(spot));
        let ssa = &weave.tree().view(site.version).ssa;
        ssa.has_pad(ssa.block(site.point))
    };
    let mut candidates: Vec<Vec<Spot>> = Vec::new();
    for (index, subject) in session.subjects.iter().enumerate() {
        let mut spots: Vec<Spot> = subject
            .reached()
            .into_iter()
            .map(|site| (index, site))
            .collect();
        let order = |&spot: &Spot| (session.site(spot).version, session.site(spot).point);
        let Some(earliest) = spots.iter().copied().min_by_key(order) else {
            continue;
        };
        let is_wanted = |spot| only.is_none_or(|only| session.is_at(spot, only));
        spots.retain(|&spot| spot != earliest && is_wanted(spot));
        rng.shuffle(&mut spots);
        spots.sort_by_cached_key(|&spot| !has_pad(spot));
        spots.insert(0, earliest);
        candidates.push(spots);
    }
    rng.shuffle(&mut candidates);
    candidates.sort_by_cached_key(|spots| !spots.get(1).is_some_and(|&spot| has_pad(spot)));
    let (mut all, mut left) = (Vec::new(), BUDGET);
    for (done, spots) in candidates.iter().enumerate() {
        let tree = session.subjects[spots[0].0].versions.weave.tree();
        let cost = tree.view(0).size().0 + OVERHEAD;
        let share = left / (candidates.len() - done) / cost;
        let count = share.clamp(3, MOST_IN_ONE_FUNCTION).min(spots.len());
        if count * cost <= left || only.is_some() {
            left = left.saturating_sub(count * cost);
            all.push(emit(session, &spots[..count], BUDGET - left <= OPTIMIZED)?);
        }
    }
    Ok(all)
}

/// Publishes the function of `spots` with an OSR point at each, as a host of the library would.
fn emit(session: &Session, spots: &[Spot], optimizes: bool) -> Result<Exits, String> {
    let (jit, id) = (session.jit, session.subjects[spots[0].0].versions.id);
    let mut compiler = jit.compiler();
    let module = compiler.program.sibling();
    let function = compiler.import(&module, id, &jit.symbol(id, "root"));
    let (mut exits, mut conditions) = (Vec::new(), Vec::new());
    for &(subject, site) in spots {
        let exit = jit.arena.put(Exit {
            control: session.control,
            subject: subject as u32,
            site,
            goes_up: session.site((subject, site)).version == 0,
            shots: AtomicU32::new(0),
        })?;
        let (builder, name) = (Builder::new(*module), jit.symbol(id, "due"));
        let types = builder.types;
        let condition = module.add_function(name, types.int(32).function(&[]));
        condition.set_linkage(Linkage::LLVMInternalLinkage);
        condition.add_attribute("nounwind");
        let ask = types.address(jit.executable.entries.is_exit_due as usize);
        builder.at_end(condition.append_block(""));
        builder.ret(builder.call(types.int(32), ask, &[types.address(address_of(exit))]));
        exits.push(exit);
        conditions.push(condition);
    }
    let emit = || {
        let mut versions = Versions::new(host_value(function))?;
        let both = [
            versions.base(),
            versions.optimize(versions.base(), &jit.setup.passes)?,
        ];
        for (&spot, &condition) in spots.iter().zip(&conditions) {
            let (from, number) = (session.site(spot).version, session.place(spot).number);
            let point = versions.find_point(both[from], &number.to_string())?;
            let plan = versions.plan(point, both[1 - from], jit.setup.strategy)?;
            versions.insert(&plan, Condition::call(host_value(condition), &[]))?;
        }
        // SAFETY: the module outlives the handle, and the compiler's lock keeps other threads away.
        let host = unsafe { alacarte_llvm::Module::from_raw(module.raw()) };
        let emitted = versions.emit(both[0], host, &jit.symbol(id, "exits"))?;
        // SAFETY: the function is in the module.
        Ok(unsafe { ir::Value::from_raw(emitted.as_raw()) })
    };
    let emitted = match emit() {
        // One point's exit may need a value that the plan of another cannot supply.
        Err(alacarte_llvm::Error::Infeasible { .. }) => return Ok(Vec::new()),
        outcome => outcome.map_err(|cause| format!("`{}`: {cause}", jit.functions[id].name))?,
    };
    function.erase_global();
    let generator = if optimizes {
        let generator = compiler.thorough_generator()?;
        // The loader cannot take a table of the addresses of library symbols.
        (module.defined_functions()).for_each(|each| each.set_property("no-jump-tables", "true"));
        module.run_passes("default<O2>", Some(generator.machine()))?;
        generator
    } else {
        &mut compiler.generator
    };
    jit.publish(id, jit.install(generator, module, &[emitted])?[0]);
    Ok(exits)
}

fn host_value<'a>(value: ir::Value) -> alacarte_llvm::Value<'a> {
    // SAFETY: `emit` holds the compiler's lock, and keeps the module while it uses the handle.
    unsafe { alacarte_llvm::Value::from_raw(value.raw()) }
}
