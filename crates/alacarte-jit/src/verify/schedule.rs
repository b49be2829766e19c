//! Decides, inside a run, when a point fires.
//!
//! A *pending* point fires when it is reached. But execution may be in the other version just then,
//! so each pending point also arms its *ferries*: the points of the other version that land at it or
//! shortly before it.

use std::io;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU32, AtomicU64, Ordering::Relaxed};

use alacarte_core::{Side, Value};
use alacarte_llvm::internal::{Probe, Weave};
use rustc_hash::{FxHashMap, FxHashSet};

use super::shared;
use crate::Transitions;
use crate::woven::{Frame, Transition};

#[derive(Clone, Copy)]
pub(super) enum Round {
    /// Stay in one version, and note the points that are reached.
    Observe(Side),
    /// Make at most `limit` transitions, and after a pending point run for `stay` instructions.
    /// If the round `repeats`, points stay pending and all calls start in version `number`.
    Fire {
        number: usize,
        stay: i64,
        limit: u64,
        repeats: bool,
    },
}

/// The current round, and what it has done.
#[derive(Default)]
pub(super) struct Control {
    observes: AtomicBool,
    repeats: AtomicBool,
    number: AtomicU32,
    stay: AtomicI64,
    limit: AtomicU64,
    made: [AtomicU64; 2],
    /// The function id and the site of the latest transition.
    latest: [AtomicU32; 2],
}

/// A repeating round makes no more transitions than this, so that it ends in reasonable time.
const MOST_REPEATS: u64 = 100_000;
/// How often a ferry may fire for each point that it serves, since it may not get there.
const FERRY_TRIPS: u32 = 3;

impl Control {
    pub fn new() -> io::Result<&'static Self> {
        Ok(&shared::slice(1)?[0])
    }

    pub fn begin(&self, round: Round) {
        let (number, stay, limit, repeats) = match round {
            Round::Observe(side) => (side as usize, 0, 0, true),
            Round::Fire {
                number,
                stay,
                limit,
                repeats,
            } => (number, stay, limit, repeats),
        };
        self.observes
            .store(matches!(round, Round::Observe(_)), Relaxed);
        self.repeats.store(repeats, Relaxed);
        self.number.store(number as u32, Relaxed);
        self.stay.store(stay, Relaxed);
        self.limit.store(
            if repeats {
                limit.min(MOST_REPEATS)
            } else {
                limit
            },
            Relaxed,
        );
        self.made.iter().for_each(|count| count.store(0, Relaxed));
    }

    pub fn transitions(&self) -> Transitions {
        Transitions {
            down: self.made[0].load(Relaxed),
            up: self.made[1].load(Relaxed),
        }
    }

    pub fn made(&self) -> u64 {
        self.made.iter().map(|count| count.load(Relaxed)).sum()
    }

    pub fn latest(&self) -> (usize, u32) {
        (
            self.latest[0].load(Relaxed) as usize,
            self.latest[1].load(Relaxed),
        )
    }
}

/// A woven function.
pub(super) struct Subject {
    pub id: usize,
    control: &'static Control,
    /// By site. Generated code reads these.
    armed: &'static [AtomicBool],
    sites: &'static [SiteState],
    calls: AtomicU32,
    transitions: OnceLock<Vec<Option<Transition>>>,
    /// By site.
    ferries: OnceLock<Vec<Vec<u32>>>,
}

#[derive(Default)]
struct SiteState {
    reached: AtomicBool,
    pending: AtomicBool,
    /// How often it may still fire as a ferry.
    trips: AtomicU32,
    /// How many pending points it is a ferry for.
    passengers: AtomicU32,
}

impl Subject {
    pub fn new(id: usize, weave: &Weave, control: &'static Control) -> io::Result<&'static Self> {
        let count = weave.sites().len();
        let (armed, sites) = (shared::flags(count)?, shared::slice(count)?);
        Ok(Box::leak(Box::new(Self {
            id,
            control,
            armed,
            sites,
            calls: AtomicU32::new(0),
            transitions: OnceLock::new(),
            ferries: OnceLock::new(),
        })))
    }

    pub fn probe(&'static self) -> Probe {
        Probe {
            enter: enter as *const () as usize,
            divert: divert as *const () as usize,
            context: std::ptr::from_ref(self) as usize,
            armed: Some(self.armed.as_ptr() as usize),
        }
    }

    pub fn arm_all(&self) {
        self.armed
            .iter()
            .for_each(|armed| armed.store(true, Relaxed));
    }

    /// Makes exactly `pending` pending. Their ferries are armed if the weave is given.
    pub fn arm(&self, pending: impl Iterator<Item = u32>, weave: Option<&Weave>) {
        for (armed, site) in self.armed.iter().zip(self.sites) {
            [armed, &site.pending]
                .iter()
                .for_each(|flag| flag.store(false, Relaxed));
            [&site.trips, &site.passengers]
                .iter()
                .for_each(|count| count.store(0, Relaxed));
        }
        for site in pending.map(|site| site as usize) {
            self.armed[site].store(true, Relaxed);
            self.sites[site].pending.store(true, Relaxed);
            let ferries =
                weave.map(|weave| &self.ferries.get_or_init(|| find_ferries(weave))[site]);
            for ferry in ferries.into_iter().flatten().map(|&ferry| ferry as usize) {
                self.armed[ferry].store(true, Relaxed);
                self.sites[ferry].trips.fetch_add(FERRY_TRIPS, Relaxed);
                self.sites[ferry].passengers.fetch_add(1, Relaxed);
            }
        }
    }

    pub fn reached(&self) -> Vec<u32> {
        (0..)
            .zip(self.sites)
            .filter(|(_, site)| site.reached.load(Relaxed))
            .map(|(index, _)| index)
            .collect()
    }

    pub fn is_pending(&self, site: u32) -> bool {
        self.sites[site as usize].pending.load(Relaxed)
    }

    pub fn set_transitions(&self, transitions: Vec<Option<Transition>>) {
        _ = self.transitions.set(transitions);
    }

    /// Makes the transition of `index` if it is due and possible, and returns where it lands.
    fn fire(&self, frame: &mut Frame, index: u32, may_ferry: bool) -> Option<u32> {
        let (control, site) = (self.control, &self.sites[index as usize]);
        let (is_pending, repeats) = (site.pending.load(Relaxed), control.repeats.load(Relaxed));
        let is_ferry = site.passengers.load(Relaxed) > 0 && site.trips.load(Relaxed) > 0;
        let transition = self
            .transitions
            .get()
            .and_then(|all| all[index as usize].as_ref());
        let Some(transition) = transition
            .filter(|_| (is_pending || is_ferry) && control.made() < control.limit.load(Relaxed))
        else {
            self.armed[index as usize].store(false, Relaxed);
            return None;
        };
        if frame.header().clock > 0 || !is_pending && !may_ferry {
            return None;
        }
        // Noted first, since a wrong plan may crash.
        let latest = self.control.latest();
        let note = |(id, site): (usize, u32)| {
            control.latest[0].store(id as u32, Relaxed);
            control.latest[1].store(site, Relaxed);
        };
        note((self.id, index));
        let count = &control.made[usize::from(transition.goes_up)];
        count.fetch_add(1, Relaxed);
        if !frame.make(transition) {
            count.fetch_sub(1, Relaxed);
            note(latest);
            return None;
        }
        let take_one = |count: &AtomicU32| {
            _ = count.fetch_update(Relaxed, Relaxed, |count| count.checked_sub(1))
        };
        if is_pending {
            frame.header().clock = control.stay.load(Relaxed);
        }
        if !repeats && site.pending.swap(false, Relaxed) {
            let ferries = self
                .ferries
                .get()
                .map_or(&[][..], |all| &all[index as usize]);
            ferries
                .iter()
                .for_each(|&ferry| take_one(&self.sites[ferry as usize].passengers));
        } else if !repeats {
            take_one(&site.trips);
        }
        Some(transition.landing)
    }
}

extern "C" fn enter(subject: &Subject, mut frame: Frame) -> u32 {
    frame.header().clock = 0;
    let control = subject.control;
    let calls = if control.repeats.load(Relaxed) {
        0
    } else {
        subject.calls.fetch_add(1, Relaxed)
    };
    control.number.load(Relaxed).wrapping_add(calls) % 2
}

extern "C" fn divert(subject: &Subject, mut frame: Frame) -> u32 {
    let site = frame.header().site;
    if subject.control.observes.load(Relaxed) {
        subject.sites[site as usize].reached.store(true, Relaxed);
        subject.armed[site as usize].store(false, Relaxed);
        return site;
    }
    // The body resumes past the landing point's own test, so that is made here.
    let Some(landing) = subject.fire(&mut frame, site, true) else {
        return site;
    };
    subject.fire(&mut frame, landing, false).unwrap_or(landing)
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
    let ferries_of = |site: &alacarte_llvm::internal::Site| {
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
