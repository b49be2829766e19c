//! Fires every feasible point that a run reaches, and compares with an undisturbed run.
//!
//! Each run is a forked process, so all share the compiled code. A plain run finds the functions
//! that matter, and these are woven. Two more runs, one in each version, find the points. Then
//! rounds of transitions follow until no point is left.

mod runs;
mod sabotage;
mod schedule;
mod shared;

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use alacarte_core::{Direction, Side};
use alacarte_llvm::internal::{Listing, Weave};
use alacarte_llvm::ir::Module;

pub use sabotage::Sabotage;

use crate::runtime::{Jit, with_stack};
use crate::woven::Versions;
use crate::{Error, Execution, Mode, Setup, Transitions};
use runs::{Outcome, Runner};
use schedule::{Control, Round, Subject};

#[derive(Default)]
pub struct Verification {
    /// Fire only this point, at every arrival.
    pub only: Option<Place>,
    pub sabotage: Option<Sabotage>,
}

/// A point, as `alacarte map` numbers it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    pub function: String,
    pub direction: Direction,
    pub number: usize,
}

#[derive(Clone, Copy)]
pub enum Progress {
    Compiling { done: usize, functions: usize },
    Firing { fired: usize, reached: usize },
}

#[derive(Default)]
pub struct Verdict {
    /// The distinct feasible points, of both directions, that the run reached.
    pub reached: usize,
    /// Those at which a transition was made and checked.
    pub fired: usize,
    pub transitions: Transitions,
    pub runs: usize,
    pub difference: Option<Difference>,
}

pub struct Difference {
    /// How the disturbed run differed.
    pub symptom: String,
    /// The point to blame, and its instruction. `None` if it takes no transition.
    pub culprit: Option<(Place, String)>,
    /// Whether firing that point alone shows a difference too.
    pub replays_alone: bool,
}

/// For each round, how many instructions an activation runs after a point has fired, before the next
/// may. The longer, the more of a plan's values get used; but code that runs once then needs as many
/// rounds. After these, rounds with no stay follow for as long as they make progress.
const STAYS: [i64; 10] = [2000, 400, 80, 80, 20, 20, 20, 4, 4, 4];
const MOST_ROUNDS: usize = 2000;
/// Once no more than one point in `STRAGGLERS` is left, the rounds stop after this long in all.
const ENOUGH: Duration = Duration::from_secs(20);
const STRAGGLERS: usize = 200;

pub fn verify(
    module: Module,
    setup: Setup,
    request: &Verification,
    progress: &mut dyn FnMut(Progress),
) -> Result<Verdict, Error> {
    let execution = Execution {
        mode: Mode::Base,
        trace: false,
        perf_map: false,
        on_exit: Box::new(|_| {}),
    };
    let jit = Jit::start(module, setup, execution)?;
    if let Some(only) = request
        .only
        .as_ref()
        .filter(|only| jit.functions.iter().all(|f| f.name != only.function))
    {
        return Err(Error::Usage(format!(
            "unknown function `{}`",
            only.function
        )));
    }
    let called = shared::flags(jit.functions.len())?;
    _ = jit
        .on_first_call
        .set(Box::new(|id| called[id].store(true, Relaxed)));
    let mut runner = Runner::new(jit)?;
    let control = Control::new()?;
    let is_called =
        |&id: &usize| called[id].load(Relaxed) || jit.functions[id].first_code.get().is_some();
    let is_wanted = |&id: &usize| {
        request
            .only
            .as_ref()
            .is_none_or(|only| only.function == jit.functions[id].name)
    };
    let ids: Vec<usize> = (0..jit.functions.len())
        .filter(is_called)
        .filter(is_wanted)
        .collect();
    let mut subjects = Vec::new();
    for (done, &id) in ids.iter().enumerate() {
        progress(Progress::Compiling {
            done,
            functions: 2 * ids.len(),
        });
        subjects.extend(with_stack(|| weave(jit, id, request, control))?);
    }
    let mut session = Session {
        jit,
        runner: &mut runner,
        control,
        subjects,
        verdict: Verdict::default(),
    };
    session.verdict.difference = session.check(request, progress)?;
    let mut verdict = session.verdict;
    verdict.runs = session.runner.runs;
    // The process is about to end, and freeing the versions of a large program takes a while.
    std::mem::forget(session.subjects);
    Ok(verdict)
}

fn weave(
    jit: &Jit,
    id: usize,
    request: &Verification,
    control: &'static Control,
) -> Result<Option<(Versions, &'static Subject)>, Error> {
    let mut compiler = jit.compiler();
    let tamper = request.sabotage.map(Sabotage::tamper);
    let weave = |tree| {
        Weave::new(tree, jit.setup.strategy, tamper, |version, _| {
            Some(1 - version)
        })
    };
    let Some(versions) = Versions::new(jit, &mut compiler, id, &[&jit.setup.passes], weave) else {
        return Ok(None);
    };
    let subject = Subject::new(id, &versions.weave, control)?;
    let code = versions
        .compile_body(jit, &mut compiler, subject.probe())
        .map_err(Error::Generation)?;
    jit.functions[id].stub.redirect(code);
    Ok(Some((versions, subject)))
}

struct Session<'a> {
    jit: &'static Jit,
    runner: &'a mut Runner,
    control: &'static Control,
    subjects: Vec<(Versions, &'static Subject)>,
    verdict: Verdict,
}

/// A site of one of the subjects.
type Spot = (usize, u32);

impl Session<'_> {
    fn check(
        &mut self,
        request: &Verification,
        progress: &mut dyn FnMut(Progress),
    ) -> Result<Option<Difference>, Error> {
        for side in [Side::Base, Side::Opt] {
            self.subjects
                .iter()
                .for_each(|(_, subject)| subject.arm_all());
            if let Some(symptom) = self.run(Round::Observe(side))? {
                let symptom = format!(
                    "with every function in {} and no transition, {symptom}",
                    side.name()
                );
                return Ok(Some(Difference {
                    symptom,
                    culprit: None,
                    replays_alone: false,
                }));
            }
            self.runner.allow_for_latest();
        }
        let mut pending: Vec<Spot> = Vec::new();
        for (index, (versions, subject)) in self.subjects.iter().enumerate() {
            progress(Progress::Compiling {
                done: self.subjects.len() + index,
                functions: 2 * self.subjects.len(),
            });
            let reached = subject.reached();
            let compile =
                || versions.compile_transitions(self.jit, &mut self.jit.compiler(), &reached);
            subject.set_transitions(with_stack(compile).map_err(Error::Generation)?);
            pending.extend(reached.into_iter().map(|site| (index, site)));
        }
        match &request.only {
            Some(only) => {
                let spot = pending.into_iter().find(|&spot| self.place(spot) == *only);
                let spot = spot.ok_or_else(|| {
                    Error::Usage("that point is infeasible, or the run does not reach it".into())
                })?;
                (self.verdict.reached, self.verdict.fired) = (1, 1);
                Ok(self
                    .fire_alone(spot)?
                    .map(|symptom| self.blame(spot, symptom, true)))
            }
            None => self.fire_all(pending, progress),
        }
    }

    fn fire_all(
        &mut self,
        mut pending: Vec<Spot>,
        progress: &mut dyn FnMut(Progress),
    ) -> Result<Option<Difference>, Error> {
        self.verdict.reached = pending.len();
        let (mut idle_rounds, began) = (0, Instant::now());
        for number in 0..MOST_ROUNDS {
            progress(Progress::Firing {
                fired: self.verdict.fired,
                reached: self.verdict.reached,
            });
            // A function's first version alternates, so one idle round proves nothing.
            let is_enough =
                pending.len() * STRAGGLERS <= self.verdict.reached && began.elapsed() > ENOUGH;
            if pending.is_empty() || idle_rounds == 2 || is_enough {
                break;
            }
            let stay = STAYS.get(number).copied().unwrap_or(0);
            let round = |limit| Round::Fire {
                number,
                stay,
                limit,
                repeats: false,
            };
            self.arm(&pending, true);
            if let Some(symptom) = self.run(round(u64::MAX))? {
                return self.narrow(&pending, round, symptom).map(Some);
            }
            let before = pending.len();
            pending.retain(|&(subject, site)| self.subjects[subject].1.is_pending(site));
            self.verdict.fired += before - pending.len();
            idle_rounds = if pending.len() == before && stay == 0 {
                idle_rounds + 1
            } else {
                0
            };
        }
        Ok(None)
    }

    /// Finds by bisection the first transition of a failed round after which the run goes wrong.
    fn narrow(
        &mut self,
        pending: &[Spot],
        round: impl Fn(u64) -> Round,
        mut symptom: String,
    ) -> Result<Difference, Error> {
        let (mut good, mut bad, mut spot) = (0, self.control.made(), self.latest());
        self.arm(pending, true);
        if self.run(round(0))?.is_some() {
            return Ok(Difference {
                symptom,
                culprit: None,
                replays_alone: false,
            });
        }
        while bad - good > 1 {
            let middle = good + (bad - good) / 2;
            self.arm(pending, true);
            match self.run(round(middle))? {
                Some(earlier) => (bad, symptom, spot) = (middle, earlier, self.latest()),
                None => good = middle,
            }
        }
        let replays_alone = self.fire_alone(spot)?.is_some();
        Ok(self.blame(spot, symptom, replays_alone))
    }

    /// Fires one point whenever it is reached: first once for each call, then coming back for more.
    fn fire_alone(&mut self, spot: Spot) -> Result<Option<String>, Error> {
        for (with_ferries, stay) in [(false, 0), (true, 20), (true, 1)] {
            self.arm(&[spot], with_ferries);
            let number = self.subjects[spot.0].0.weave.sites()[spot.1 as usize].version;
            if let Some(symptom) = self.run(Round::Fire {
                number,
                stay,
                limit: u64::MAX,
                repeats: true,
            })? {
                return Ok(Some(symptom));
            }
        }
        Ok(None)
    }

    /// `pending` is sorted.
    fn arm(&self, mut pending: &[Spot], with_ferries: bool) {
        for (index, (versions, subject)) in self.subjects.iter().enumerate() {
            let own;
            (own, pending) = pending.split_at(pending.partition_point(|spot| spot.0 == index));
            subject.arm(
                own.iter().map(|spot| spot.1),
                with_ferries.then_some(&versions.weave),
            );
        }
    }

    /// Returns how the run differed from the undisturbed one.
    fn run(&mut self, round: Round) -> Result<Option<String>, Error> {
        self.control.begin(round);
        let outcome: Outcome = self.runner.run()?;
        let Transitions { up, down } = self.control.transitions();
        self.verdict.transitions.up += up;
        self.verdict.transitions.down += down;
        Ok(self.runner.compare(&outcome))
    }

    fn latest(&self) -> Spot {
        let (id, site) = self.control.latest();
        (
            self.subjects
                .iter()
                .position(|(_, subject)| subject.id == id)
                .unwrap_or(0),
            site,
        )
    }

    fn place(&self, (index, site): Spot) -> Place {
        let (versions, subject) = &self.subjects[index];
        let site = versions.weave.sites()[site as usize];
        Place {
            function: self.jit.functions[subject.id].name.clone(),
            direction: Direction::BOTH[site.version],
            number: versions.weave.tree().view(site.version).number(site.point),
        }
    }

    fn blame(&self, spot: Spot, symptom: String, replays_alone: bool) -> Difference {
        let weave = &self.subjects[spot.0].0.weave;
        let site = weave.sites()[spot.1 as usize];
        let instruction = Listing::new(weave.tree().view(site.version), "").text(site.point);
        Difference {
            symptom,
            culprit: Some((self.place(spot), instruction)),
            replays_alone,
        }
    }
}
