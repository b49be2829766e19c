//! Fires every point that a run reaches, in weaves.
//!
//! A run in each version finds the points. Then rounds of transitions follow until none is left.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};
use std::time::{Duration, Instant};

use alacarte_core::{Side, Value};
use alacarte_llvm::internal::{Probe, Site, Weave};
use alacarte_resident::verify as shared;
use rustc_hash::{FxHashMap, FxHashSet};

use super::rounds::{Round, Session, Spot};
use super::{Difference, Progress, Sabotage, Verification};
use crate::Error;
use crate::arena::address_of;
use crate::woven::Versions;

/// A woven function.
pub(super) struct Subject {
    pub versions: Versions,
    shared: &'static shared::Subject,
}

/// For each round, how many instructions an activation runs after a point has fired, before the next
/// may. The longer, the more of a plan's values get used; but code that runs once then needs as many
/// rounds. After these, rounds with no stay follow for as long as they make progress.
const STAYS: [i64; 10] = [2000, 400, 80, 80, 20, 20, 20, 4, 4, 4];
const MOST_ROUNDS: usize = 2000;
/// Once no more than one point in `STRAGGLERS` is left, the rounds stop after this long in all.
const ENOUGH: Duration = Duration::from_secs(20);
const STRAGGLERS: usize = 200;
/// How often a ferry may fire for each point that it serves, since it may not get there.
const FERRY_TRIPS: u32 = 3;

/// Weaves the functions that have been called.
pub(super) fn check(
    session: &mut Session,
    request: &Verification,
    progress: &mut dyn FnMut(Progress),
) -> Result<Option<Difference>, Error> {
    let jit = session.jit;
    let is_wanted = |&id: &usize| {
        let function = &jit.functions[id];
        function.has_code() && (request.only.iter()).all(|only| only.function == function.name)
    };
    let ids: Vec<usize> = (0..jit.functions.len()).filter(is_wanted).collect();
    let functions = 2 * ids.len();
    for (done, &id) in ids.iter().enumerate() {
        progress(Progress::Compiling { done, functions });
        let subject = Subject::new(session, id, request.sabotage).map_err(Error::Generation)?;
        session.subjects.extend(subject);
    }
    for side in [Side::Base, Side::Opt] {
        let flags = session.subjects.iter().flat_map(|each| each.shared.armed);
        flags.for_each(|armed| armed.store(true, Relaxed));
        if let Some(symptom) = session.run(Round::Observe(side))? {
            return Ok(Some(Difference::without_transition(side.name(), &symptom)));
        }
        session.runner.allow_for_latest();
    }
    let mut pending: Vec<Spot> = Vec::new();
    for (index, subject) in session.subjects.iter().enumerate() {
        let done = ids.len() + index;
        progress(Progress::Compiling { done, functions });
        let reached = subject.reached();
        let transitions =
            (subject.versions).compile_transitions(jit, &mut jit.compiler(), &reached);
        for (site, transition) in subject
            .shared
            .sites
            .iter()
            .zip(transitions.map_err(Error::Generation)?)
        {
            transition.inspect(|&transition| site.transition.set(transition));
        }
        pending.extend(reached.into_iter().map(|site| (index, site)));
    }
    let Some(only) = &request.only else {
        return fire_all(session, pending, progress);
    };
    let spot = pending.into_iter().find(|&spot| session.is_at(spot, only));
    let spot = spot.ok_or_else(|| {
        Error::Usage("that point is infeasible, or the run does not reach it".into())
    })?;
    (session.verdict.reached, session.verdict.fired) = (1, 1);
    let symptom = fire_alone(session, spot)?;
    Ok(symptom.map(|symptom| session.blame(spot, symptom, false, true)))
}

fn fire_all(
    session: &mut Session,
    mut pending: Vec<Spot>,
    progress: &mut dyn FnMut(Progress),
) -> Result<Option<Difference>, Error> {
    let (reached, mut idle_rounds, began) = (pending.len(), 0, Instant::now());
    session.verdict.reached = reached;
    for number in 0..MOST_ROUNDS {
        let fired = session.verdict.fired;
        progress(Progress::Firing { fired, reached });
        let is_enough = pending.len() * STRAGGLERS <= reached && began.elapsed() > ENOUGH;
        // A function's first version alternates, so one idle round proves nothing.
        if pending.is_empty() || idle_rounds == 2 || is_enough {
            break;
        }
        let stay = STAYS.get(number).copied().unwrap_or(0);
        let round = Round::Fire {
            number,
            stay,
            repeats: false,
        };
        let arm = |session: &Session| arm(session, &pending, true);
        if let found @ Some(_) = session.run_and_narrow(round, arm, false, fire_alone)? {
            return Ok(found);
        }
        pending.retain(|&(subject, site)| {
            let sites = session.subjects[subject].shared.sites;
            sites[site as usize].pending.load(Relaxed)
        });
        session.verdict.fired = reached - pending.len();
        let is_idle = session.verdict.fired == fired && stay == 0;
        idle_rounds = if is_idle { idle_rounds + 1 } else { 0 };
    }
    Ok(None)
}

/// Fires one point whenever it is reached: first once for each call, then coming back for more.
fn fire_alone(session: &mut Session, spot: Spot) -> Result<Option<String>, Error> {
    for (with_ferries, stay) in [(false, 0), (true, 20), (true, 1)] {
        arm(session, &[spot], with_ferries);
        let round = Round::Fire {
            number: session.site(spot).version,
            stay,
            repeats: true,
        };
        if let found @ Some(_) = session.run(round)? {
            return Ok(found);
        }
    }
    Ok(None)
}

/// Makes exactly `pending` pending.
pub(super) fn arm(session: &Session, pending: &[Spot], with_ferries: bool) {
    for Subject { shared, .. } in &session.subjects {
        shared.calls.store(0, Relaxed);
        for (armed, site) in shared.armed.iter().zip(shared.sites) {
            armed.store(false, Relaxed);
            site.pending.store(false, Relaxed);
            site.trips.store(0, Relaxed);
            site.passengers.store(0, Relaxed);
        }
    }
    for &(subject, index) in pending {
        let shared::Subject { armed, sites, .. } = session.subjects[subject].shared;
        let site = &sites[index as usize];
        armed[index as usize].store(true, Relaxed);
        site.pending.store(true, Relaxed);
        for ferry in site.ferries.iter().filter(|_| with_ferries) {
            let ferry = *ferry as usize;
            armed[ferry].store(true, Relaxed);
            sites[ferry].trips.fetch_add(FERRY_TRIPS, Relaxed);
            sites[ferry].passengers.fetch_add(1, Relaxed);
        }
    }
}

impl Subject {
    /// Compiles and publishes the weave of the next subject. `None` if there can be none.
    fn new(
        session: &Session,
        id: usize,
        sabotage: Option<Sabotage>,
    ) -> Result<Option<Self>, String> {
        let (jit, arena) = (session.jit, session.jit.arena);
        let (mut compiler, tamper) = (jit.compiler(), sabotage.map(Sabotage::tamper));
        let choose = |version: usize, _| Some(1 - version);
        let weave = |tree| Weave::new(tree, jit.setup.strategy, tamper, choose);
        let Some(versions) = Versions::new(jit, &mut compiler, id, &[&jit.setup.passes], weave)
        else {
            return Ok(None);
        };
        let site = |ferries: Vec<u32>| {
            Ok(shared::Site {
                ferries: arena.put_all(ferries)?,
                ..Default::default()
            })
        };
        let sites = find_ferries(&versions.weave).into_iter().map(site);
        let sites = arena.put_all(sites.collect::<Result<Vec<_>, String>>()?)?;
        let shared = arena.put(shared::Subject {
            index: session.subjects.len() as u32,
            control: session.control,
            armed: arena.put_all(sites.iter().map(|_| AtomicBool::new(false)))?,
            sites,
            calls: AtomicU32::new(0),
        })?;
        let probe = Probe {
            enter: jit.executable.entries.enter_subject as usize,
            divert: jit.executable.entries.divert_subject as usize,
            context: address_of(shared),
            armed: Some(address_of(shared.armed)),
        };
        jit.publish(id, versions.compile_body(jit, &mut compiler, probe)?);
        Ok(Some(Self { versions, shared }))
    }

    pub fn reached(&self) -> Vec<u32> {
        (0..)
            .zip(self.shared.sites)
            .filter(|(_, site)| site.reached.load(Relaxed))
            .map(|(index, _)| index)
            .collect()
    }
}

/// For each site, the sites that land on the nearest landing points at or before it.
fn find_ferries(weave: &Weave) -> Vec<Vec<u32>> {
    let sites = weave.sites();
    let mut arrivals = FxHashMap::<(usize, Value), u32>::default();
    for (index, site) in (0..).zip(sites) {
        if let Some(landing) = site.landing.map(|landing| sites[landing as usize]) {
            // Of those that land together, the earliest leaves least undone.
            arrivals
                .entry((landing.version, landing.point))
                .or_insert(index);
        }
    }
    let ferries_of = |site: &Site| {
        let ssa = &weave.tree().view(site.version).ssa;
        let (mut ferries, mut seen, mut work) =
            (Vec::new(), FxHashSet::default(), vec![site.point]);
        while let Some(last) = work.pop() {
            let mut before = ssa
                .body(ssa.block(last))
                .rev()
                .skip_while(|&point| point > last);
            match before.find_map(|point| arrivals.get(&(site.version, point))) {
                Some(&ferry) => ferries.push(ferry),
                None => work.extend(
                    ssa.predecessors(ssa.block(last))
                        .iter()
                        .filter(|&&p| seen.insert(p))
                        .map(|&p| ssa.terminator(p)),
                ),
            }
        }
        ferries
    };
    sites.iter().map(ferries_of).collect()
}
