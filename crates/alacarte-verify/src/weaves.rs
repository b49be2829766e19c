//! Fires every point that a run reaches, in weaves.
//!
//! A run in each version finds the points. Then rounds of transitions follow until none is left.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use alacarte_core::Side;
use alacarte_jit::Error;
use alacarte_resident::verify as shared;

use crate::rounds::{Round, Session, SiteId};
use crate::subject::Subject;
use crate::{Difference, Progress, Verification};

/// For each round, how many instructions an activation runs after a point has fired, before the next
/// may. The longer, the more of a plan's values get used; but code that runs once then needs as many
/// rounds. After these, rounds with no stay follow for as long as they make progress.
const STAYS: [i64; 10] = [2000, 400, 80, 80, 20, 20, 20, 4, 4, 4];
const MOST_ROUNDS: usize = 2000;
/// Once no more than one point in `STRAGGLERS` is left, the rounds stop after this long in all.
const ENOUGH: Duration = Duration::from_secs(20);
const STRAGGLERS: usize = 200;
/// How often a feeder may fire for each point that it serves, since it may not get there.
const FEEDER_FIRINGS: u32 = 3;

/// Weaves the functions that have been called.
pub(crate) fn check(
    session: &mut Session,
    request: &Verification,
    progress: &mut dyn FnMut(Progress),
) -> Result<Option<Difference>, Error> {
    let runtime = session.runtime;
    let is_wanted = |&id: &usize| {
        let function = &runtime.functions[id];
        function.has_code() && (request.only.iter()).all(|only| only.function == function.name)
    };
    let ids: Vec<usize> = (0..runtime.functions.len()).filter(is_wanted).collect();
    let functions = 2 * ids.len();
    for (done, &id) in ids.iter().enumerate() {
        progress(Progress::Compiling { done, functions });
        let subject = Subject::new(
            runtime,
            (session.control, session.subjects.len()),
            id,
            request.sabotage,
        )?;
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
    let mut pending: Vec<SiteId> = Vec::new();
    for (index, subject) in session.subjects.iter().enumerate() {
        let done = ids.len() + index;
        progress(Progress::Compiling { done, functions });
        let reached = subject.reached();
        let transitions =
            (subject.woven).compile_transitions(runtime, &mut runtime.compiler(), &reached);
        for (site, transition) in subject.shared.sites.iter().zip(transitions?) {
            transition.inspect(|&transition| site.transition.set(transition));
        }
        pending.extend(reached.into_iter().map(|site| (index, site)));
    }
    let Some(only) = &request.only else {
        return fire_all(session, pending, progress);
    };
    let site_id = pending
        .into_iter()
        .find(|&site_id| session.is_at(site_id, only));
    let site_id = site_id.ok_or_else(|| {
        Error::Usage("that point is infeasible, or the run does not reach it".into())
    })?;
    (session.verdict.reached, session.verdict.fired) = (1, 1);
    let symptom = fire_alone(session, site_id)?;
    Ok(symptom.map(|symptom| session.blame(site_id, symptom, false, true)))
}

fn fire_all(
    session: &mut Session,
    mut pending: Vec<SiteId>,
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
fn fire_alone(session: &mut Session, site_id: SiteId) -> Result<Option<String>, Error> {
    for (with_feeders, stay) in [(false, 0), (true, 20), (true, 1)] {
        arm(session, &[site_id], with_feeders);
        let round = Round::Fire {
            number: session.site(site_id).version,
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
pub(crate) fn arm(session: &Session, pending: &[SiteId], with_feeders: bool) {
    for Subject { shared, .. } in &session.subjects {
        shared.calls.store(0, Relaxed);
        for (armed, site) in shared.armed.iter().zip(shared.sites) {
            armed.store(false, Relaxed);
            site.pending.store(false, Relaxed);
            site.firings.store(0, Relaxed);
            site.served.store(0, Relaxed);
        }
    }
    for &(subject, index) in pending {
        let shared::Subject { armed, sites, .. } = session.subjects[subject].shared;
        let site = &sites[index as usize];
        armed[index as usize].store(true, Relaxed);
        site.pending.store(true, Relaxed);
        for feeder in site.feeders.iter().filter(|_| with_feeders) {
            let feeder = *feeder as usize;
            armed[feeder].store(true, Relaxed);
            sites[feeder].firings.fetch_add(FEEDER_FIRINGS, Relaxed);
            sites[feeder].served.fetch_add(1, Relaxed);
        }
    }
}
