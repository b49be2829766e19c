//! Fires a sample of the reached points through the exits and continuations of the library.
//!
//! Each point needs a continuation as large as the rest of its function, so not all can have one.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use alacarte_ir::{Builder, Linkage};
use alacarte_jit::{CompileError, Error, address_of, emitted, host_module, host_value};
use alacarte_llvm::{Condition, Versions};
use alacarte_resident::verify::ExitSwitch;
use fastrand::Rng;

use crate::rounds::{Round, Session, SiteId};
use crate::{Difference, Place, weaves};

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
type Exits = Vec<&'static ExitSwitch>;

const ROUND: Round = Round::Fire {
    number: 0,
    stay: 0,
    repeats: false,
};

pub(crate) fn check(
    session: &mut Session,
    only: Option<&Place>,
) -> Result<Option<Difference>, Error> {
    weaves::arm(session, &[], false);
    let all = emit_all(session, only)?;
    let mut pending: Exits = all.concat();
    if let Some(only) = only {
        let mut sites = pending.iter().map(|exit| site_id(exit));
        let Some(site_id) = sites.find(|&site_id| session.is_at(site_id, only)) else {
            return Ok(None);
        };
        let symptom = fire_alone(session, &all, site_id)?;
        let has_fired = |exit: &&&ExitSwitch| {
            self::site_id(exit) == site_id && exit.firings.load(Relaxed) < REPEATS
        };
        session.verdict.exits = pending.iter().filter(has_fired).count();
        return Ok(symptom.map(|symptom| session.blame(site_id, symptom, true, true)));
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
                .for_each(|exit| exit.firings.store(REPEATS, Relaxed));
            pending
                .iter()
                .for_each(|exit| exit.firings.store(1, Relaxed));
        };
        let replay = |session: &mut Session, site_id| fire_alone(session, &all, site_id);
        if let found @ Some(_) = session.run_and_narrow(ROUND, arm, true, replay)? {
            return Ok(found);
        }
        let fired = pending
            .extract_if(.., |exit| exit.firings.load(Relaxed) == 0)
            .count();
        session.verdict.exits += fired;
        idle_rounds = if fired == 0 { idle_rounds + 1 } else { 0 };
    }
    Ok(None)
}

fn fire_alone(
    session: &mut Session,
    all: &[Exits],
    wanted: SiteId,
) -> Result<Option<String>, Error> {
    disarm(all);
    for exits in all {
        if let Some(exit) = exits.iter().find(|exit| site_id(exit) == wanted) {
            exit.firings.store(REPEATS, Relaxed);
            if !exit.goes_up {
                exits[0].firings.store(REPEATS, Relaxed);
            }
        }
    }
    session.run(ROUND)
}

fn disarm(all: &[Exits]) {
    (all.iter().flatten()).for_each(|exit| exit.firings.store(0, Relaxed));
}

fn site_id(exit: &ExitSwitch) -> SiteId {
    (exit.subject as usize, exit.site)
}

/// Most can go wrong where an exception is in flight, so points and functions with pads come first.
fn emit_all(session: &Session, only: Option<&Place>) -> Result<Vec<Exits>, CompileError> {
    let mut rng = Rng::with_seed(0);
    let has_pad = |site_id: SiteId| {
        let (weave, site) = (
            &session.subjects[site_id.0].woven.weave,
            session.site(site_id),
        );
        let ssa = &weave.tree().view(site.version).ssa;
        ssa.has_pad(ssa.block(site.point))
    };
    let mut candidates: Vec<Vec<SiteId>> = Vec::new();
    for (index, subject) in session.subjects.iter().enumerate() {
        let mut sites: Vec<SiteId> = subject
            .reached()
            .into_iter()
            .map(|site| (index, site))
            .collect();
        let order =
            |&site_id: &SiteId| (session.site(site_id).version, session.site(site_id).point);
        let Some(earliest) = sites.iter().copied().min_by_key(order) else {
            continue;
        };
        let is_wanted = |site_id| only.is_none_or(|only| session.is_at(site_id, only));
        sites.retain(|&site_id| site_id != earliest && is_wanted(site_id));
        rng.shuffle(&mut sites);
        sites.sort_by_cached_key(|&site_id| !has_pad(site_id));
        sites.insert(0, earliest);
        candidates.push(sites);
    }
    rng.shuffle(&mut candidates);
    candidates.sort_by_cached_key(|sites| !sites.get(1).is_some_and(|&site_id| has_pad(site_id)));
    let (mut all, mut left) = (Vec::new(), BUDGET);
    for (done, sites) in candidates.iter().enumerate() {
        let tree = session.subjects[sites[0].0].woven.weave.tree();
        let cost = tree.view(0).size().0 + OVERHEAD;
        let share = left / (candidates.len() - done) / cost;
        let count = share.clamp(3, MOST_IN_ONE_FUNCTION).min(sites.len());
        if count * cost <= left || only.is_some() {
            left = left.saturating_sub(count * cost);
            all.push(emit(session, &sites[..count], BUDGET - left <= OPTIMIZED)?);
        }
    }
    Ok(all)
}

/// Publishes the function of `sites` with an OSR point at each, as a host of the library would.
fn emit(session: &Session, sites: &[SiteId], optimizes: bool) -> Result<Exits, CompileError> {
    let (runtime, id) = (session.runtime, session.subjects[sites[0].0].woven.id);
    let mut compiler = runtime.compiler();
    let module = compiler.program.sibling();
    let function = compiler.import(&module, id, &runtime.symbol(id, "root"));
    let (mut exits, mut conditions) = (Vec::new(), Vec::new());
    for &(subject, site) in sites {
        let exit = runtime.arena.put(ExitSwitch {
            control: session.control,
            subject: subject as u32,
            site,
            goes_up: session.site((subject, site)).version == 0,
            firings: AtomicU32::new(0),
        })?;
        let (builder, name) = (Builder::new(*module), runtime.symbol(id, "due"));
        let types = builder.types;
        let condition = module.add_function(name, types.int(32).function(&[]));
        condition.set_linkage(Linkage::LLVMInternalLinkage);
        condition.add_attribute("nounwind");
        let ask = types.address(runtime.executable.entries.is_exit_due as usize);
        builder.at_end(condition.append_block(""));
        builder.ret(builder.call(types.int(32), ask, &[types.address(address_of(exit))]));
        exits.push(exit);
        conditions.push(condition);
    }
    let mut versions = Versions::new(host_value(function))?;
    let both = [
        versions.base(),
        versions.optimize(versions.base(), &runtime.setup.passes)?,
    ];
    let mut emit_first = |count: usize| {
        both.iter()
            .try_for_each(|&version| versions.clear_points(version))?;
        for (&site_id, &condition) in sites.iter().zip(&conditions).take(count) {
            let (from, number) = (session.site(site_id).version, session.place(site_id).number);
            let point = versions.find_point(both[from], &number.to_string())?;
            let plan = versions.plan(point, both[1 - from], runtime.setup.strategy)?;
            versions.insert(&plan, Condition::call(host_value(condition), &[]))?;
        }
        versions.emit(both[0], host_module(*module), &runtime.symbol(id, "exits"))
    };
    // One point's exit may need a value that the plan of another cannot supply. The later one goes.
    let code = loop {
        match emit_first(exits.len()) {
            Err(cause @ alacarte_llvm::Error::Infeasible { .. }) => {
                log::debug!(
                    "`{}` gets one exit fewer: {cause}",
                    runtime.functions[id].name
                );
                exits.pop();
            }
            outcome => break emitted(outcome?),
        }
    };
    drop(versions);
    function.erase_global();
    let generator = if optimizes {
        let generator = compiler.thorough_generator()?;
        // The loader cannot take a table of the addresses of library symbols.
        (module.defined_functions()).for_each(|each| each.set_property("no-jump-tables", "true"));
        module.run_passes("default<O2>", Some(generator.machine()))?;
        generator
    } else {
        compiler.quick_generator()?
    };
    runtime.publish(id, runtime.install(generator, module, &[code])?[0]);
    Ok(exits)
}
