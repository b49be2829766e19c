//! Takes the exit of every safepoint that a run reaches.
//!
//! A frame that has gone down stays down, and passes no more safepoints. So each run fires the
//! pending ones that it comes to first, and runs follow until none is left.

use std::sync::atomic::Ordering::Relaxed;

use alacarte_jit::{Error, Runtime};
use alacarte_resident::safepoints::Countdowns;
use alacarte_safepoint::Cause;
use fastrand::Rng;

use crate::optimized::Program;
use crate::runs::Runner;
use crate::{Coverage, Culprit, Difference, Place, Progress, Verdict};

/// A state is often trivial at the first arrival. So in the first runs a safepoint waits for a
/// later one, of at most this many.
const LATEST_ARRIVALS: [u64; 6] = [200, 50, 12, 4, 3, 2];
/// How often a safepoint fires when it is the only one, and with how many arrivals between.
const REPEATS: u32 = 200;
const GAPS: [u64; 4] = [1, 2, 3, 11];

/// A safepoint, and the arrival at which it is to fire.
type Winding = (usize, u64);

pub(crate) struct Checker<'a> {
    pub runtime: &'static Runtime,
    pub program: &'a Program,
    pub countdowns: &'static Countdowns,
    pub runner: Runner,
}

impl Checker<'_> {
    pub fn check(
        mut self,
        only: Option<&Place>,
        progress: &mut dyn FnMut(Progress),
    ) -> Result<Verdict, Error> {
        let mut verdict = Verdict {
            coverage: Some(Coverage::default()),
            ..Verdict::default()
        };
        verdict.difference = self.fire(&mut verdict, only, progress)?;
        verdict.exits = verdict.fired;
        verdict.transitions = self.runtime.transitions();
        verdict.runs = self.runner.runs;
        verdict.native.clone_from(&self.program.outsiders);
        Ok(verdict)
    }

    fn fire(
        &mut self,
        verdict: &mut Verdict,
        only: Option<&Place>,
        progress: &mut dyn FnMut(Progress),
    ) -> Result<Option<Difference>, Error> {
        if let Some(symptom) = self.run(&[])? {
            return Ok(Some(Difference::without_transition(
                "optimized code",
                &symptom,
            )));
        }
        self.runner.allow_for_base_code();
        // Each word has counted down from zero.
        let arrivals = self
            .countdowns
            .words
            .iter()
            .map(|word| word.load(Relaxed).wrapping_neg());
        let mut pending: Vec<(usize, u64)> = arrivals
            .enumerate()
            .filter(|&(_, count)| count > 0)
            .collect();
        if let Some(only) = only {
            let found = pending
                .iter()
                .find(|&&(index, _)| self.program.safepoints[index].place == *only);
            let unreached =
                || Error::Usage("that point is no safepoint, or the run does not reach it".into());
            let &(index, _) = found.ok_or_else(unreached)?;
            verdict.reached = 1;
            self.count(verdict, index);
            return Ok(self
                .fire_alone(index)?
                .map(|symptom| self.blame(index, symptom, true)));
        }
        verdict.reached = pending.len();
        let mut rng = Rng::with_seed(0);
        for round in 0.. {
            progress(Progress::Firing {
                fired: verdict.fired,
                reached: verdict.reached,
            });
            let latest = LATEST_ARRIVALS.get(round).copied().unwrap_or(1);
            let wind = |&(index, count): &(usize, u64)| (index, rng.u64(1..=count.min(latest)));
            let windings: Vec<Winding> = pending.iter().map(wind).collect();
            if let Some(symptom) = self.run(&windings)? {
                return self.narrow(&windings, symptom).map(Some);
            }
            let before = verdict.fired;
            for (index, _) in pending.extract_if(.., |&mut (index, _)| {
                self.countdowns.firings[index].load(Relaxed) > 0
            }) {
                self.count(verdict, index);
            }
            if pending.is_empty() || verdict.fired == before && latest == 1 {
                break;
            }
        }
        Ok(None)
    }

    fn count(&self, verdict: &mut Verdict, index: usize) {
        let (safepoint, coverage) = (
            &self.program.safepoints[index],
            verdict.coverage.get_or_insert_default(),
        );
        verdict.fired += 1;
        coverage.deep += usize::from(safepoint.frames >= 3);
        coverage.unwinding += usize::from(safepoint.cause == Cause::Unwind);
    }

    /// Finds by bisection the first firing after which the latest run goes wrong.
    fn narrow(&mut self, windings: &[Winding], mut symptom: String) -> Result<Difference, Error> {
        let order = &self.countdowns.order[..self.countdowns.fired.load(Relaxed) as usize];
        let winding = |index: usize| windings[windings.partition_point(|each| each.0 < index)];
        let fired: Vec<Winding> = order
            .iter()
            .map(|index| winding(index.load(Relaxed) as usize))
            .collect();
        if fired.is_empty() || self.run(&[])?.is_some() {
            return Ok(Difference {
                symptom,
                culprit: Culprit::None,
            });
        }
        let (mut good, mut bad) = (0, fired.len());
        while bad - good > 1 {
            let middle = good + (bad - good) / 2;
            match self.run(&fired[..middle])? {
                Some(earlier) => (bad, symptom) = (middle, earlier),
                None => good = middle,
            }
        }
        let index = fired[bad - 1].0;
        let replays_alone = self.fire_alone(index)?.is_some();
        Ok(self.blame(index, symptom, replays_alone))
    }

    fn fire_alone(&mut self, index: usize) -> Result<Option<String>, Error> {
        self.countdowns.repeats.store(REPEATS, Relaxed);
        for gap in GAPS {
            self.countdowns.gap.store(gap, Relaxed);
            if let found @ Some(_) = self.run(&[(index, gap)])? {
                return Ok(found);
            }
        }
        Ok(None)
    }

    fn blame(&self, index: usize, symptom: String, replays_alone: bool) -> Difference {
        let safepoint = &self.program.safepoints[index];
        let culprit = Culprit::Point {
            place: safepoint.place.clone(),
            instruction: safepoint.text.clone(),
            is_exit: true,
            replays_alone,
        };
        Difference { symptom, culprit }
    }

    /// Returns how the run differed from the native one.
    fn run(&mut self, windings: &[Winding]) -> Result<Option<String>, Error> {
        let Countdowns {
            words,
            firings,
            fired,
            ..
        } = self.countdowns;
        words.iter().for_each(|word| word.store(0, Relaxed));
        firings.iter().for_each(|count| count.store(0, Relaxed));
        fired.store(0, Relaxed);
        windings
            .iter()
            .for_each(|&(index, arrival)| words[index].store(arrival, Relaxed));
        self.runner.run()
    }
}
