//! Runs one round of transitions, and finds the one to blame if it goes wrong.

use std::sync::atomic::Ordering::Relaxed;

use alacarte_core::{Direction, Side};
use alacarte_emit::Site;
use alacarte_jit::{Error, Runtime};
use alacarte_observe::Listing;
use alacarte_resident::verify::Control;

use crate::runs::Runner;
use crate::subject::Subject;
use crate::{Culprit, Difference, Place, Verdict};

pub(crate) struct Session {
    pub runtime: &'static Runtime,
    pub runner: Runner,
    pub control: &'static Control,
    pub subjects: Vec<Subject>,
    pub verdict: Verdict,
}

/// A site of one of the subjects.
pub(crate) type SiteId = (usize, u32);

#[derive(Clone, Copy)]
pub(crate) enum Round {
    /// Stay in one version, and note the points that are reached.
    Observe(Side),
    /// After a pending point, run for `stay` instructions. If the round `repeats`, points stay
    /// pending and all calls start in version `number`.
    Fire {
        number: usize,
        stay: i64,
        repeats: bool,
    },
}

/// A repeating round makes no more transitions than this, so that it ends in reasonable time.
const MOST_REPEATS: u64 = 100_000;

impl Session {
    pub fn new(runtime: &'static Runtime, runner: Runner) -> Result<Self, Error> {
        Ok(Self {
            runtime,
            runner,
            control: runtime.arena.put(Control::default())?,
            subjects: Vec::new(),
            verdict: Verdict::default(),
        })
    }

    /// Returns how the run differed from the native one.
    pub fn run(&mut self, round: Round) -> Result<Option<String>, Error> {
        self.run_up_to(round, u64::MAX)
    }

    /// Runs a round whose points `arm` picks. If it goes wrong, finds by bisection the first
    /// transition after which it does. `replay` fires that point alone.
    pub fn run_and_narrow(
        &mut self,
        round: Round,
        arm: impl Fn(&Self),
        is_exit: bool,
        replay: impl FnOnce(&mut Self, SiteId) -> Result<Option<String>, Error>,
    ) -> Result<Option<Difference>, Error> {
        let run = |this: &mut Self, limit| {
            arm(this);
            this.run_up_to(round, limit)
        };
        let Some(mut symptom) = run(self, u64::MAX)? else {
            return Ok(None);
        };
        let (mut good, mut bad, mut site_id) = (0, self.control.made(), self.latest());
        if bad == 0 || run(self, 0)?.is_some() {
            let culprit = Culprit::None;
            return Ok(Some(Difference { symptom, culprit }));
        }
        while bad - good > 1 {
            let middle = good + (bad - good) / 2;
            match run(self, middle)? {
                Some(earlier) => (bad, symptom, site_id) = (middle, earlier, self.latest()),
                None => good = middle,
            }
        }
        let replays_alone = replay(self, site_id)?.is_some();
        Ok(Some(self.blame(site_id, symptom, is_exit, replays_alone)))
    }

    pub fn site(&self, (subject, site): SiteId) -> Site {
        self.subjects[subject].woven.weave.sites()[site as usize]
    }

    pub fn place(&self, site_id: SiteId) -> Place {
        let (woven, site) = (&self.subjects[site_id.0].woven, self.site(site_id));
        Place {
            function: self.runtime.functions[woven.id].name.clone(),
            direction: Direction::BOTH[site.version],
            number: woven.weave.tree().view(site.version).number(site.point),
        }
    }

    /// Whether a transition from `place` starts at `site_id`.
    pub fn is_at(&self, site_id: SiteId, place: &Place) -> bool {
        let (own, site) = (self.place(site_id), self.site(site_id));
        let view = self.subjects[site_id.0]
            .woven
            .weave
            .tree()
            .view(site.version);
        let mut points = view.ssa.instructions(view.ssa.block(site.point));
        (own.function == place.function && own.direction == place.direction)
            && points.any(|point| {
                view.number(point) == place.number
                    && view.ssa.is_point(point)
                    && view.ssa.departure(point) == site.point
            })
    }

    pub fn blame(
        &self,
        site_id: SiteId,
        symptom: String,
        is_exit: bool,
        replays_alone: bool,
    ) -> Difference {
        let (weave, site) = (&self.subjects[site_id.0].woven.weave, self.site(site_id));
        let _compiler = self.runtime.compiler();
        let culprit = Culprit::Point {
            place: self.place(site_id),
            instruction: Listing::new(weave.tree().view(site.version), "").text(site.point),
            is_exit,
            replays_alone,
        };
        Difference { symptom, culprit }
    }

    fn run_up_to(&mut self, round: Round, limit: u64) -> Result<Option<String>, Error> {
        let control = self.control;
        let (number, stay, repeats) = match round {
            Round::Observe(side) => (side as usize, 0, true),
            Round::Fire {
                number,
                stay,
                repeats,
            } => (number, stay, repeats),
        };
        (control.observes).store(matches!(round, Round::Observe(_)), Relaxed);
        control.repeats.store(repeats, Relaxed);
        control.number.store(number as u32, Relaxed);
        control.stay.store(stay, Relaxed);
        let most = if repeats { MOST_REPEATS } else { u64::MAX };
        control.limit.store(limit.min(most), Relaxed);
        let [down, up] = &control.made;
        down.store(0, Relaxed);
        up.store(0, Relaxed);
        let symptom = self.runner.run()?;
        self.verdict.transitions.up += up.load(Relaxed);
        self.verdict.transitions.down += down.load(Relaxed);
        Ok(symptom)
    }

    fn latest(&self) -> SiteId {
        let [subject, site] = self.control.latest();
        (subject as usize, site)
    }
}
