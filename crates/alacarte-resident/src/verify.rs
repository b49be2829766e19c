//! Decides, inside a run of `verify`, when a point fires.
//!
//! A *pending* point fires when it is reached. But execution may be in the other version just then,
//! so each pending point also arms its *feeders*: the points of the other version that land at it or
//! shortly before it.

use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicBool, AtomicI64, AtomicU32, AtomicU64};

use crate::Late;
use crate::process::at;
use crate::weave::{Frame, Transition};

/// The current round, and what it has done.
#[derive(Default)]
#[repr(C)]
pub struct Control {
    /// Whether the round only notes the points that are reached.
    pub observes: AtomicBool,
    /// Whether points stay pending, and all calls start in version `number`.
    pub repeats: AtomicBool,
    pub number: AtomicU32,
    /// How many instructions a frame runs after a pending point, before the next may fire.
    pub stay: AtomicI64,
    /// The most transitions to make.
    pub limit: AtomicU64,
    /// Down, then up.
    pub made: [AtomicU64; 2],
    /// The subject and the site of the latest transition.
    pub latest: [AtomicU32; 2],
}

/// A woven function.
#[repr(C)]
pub struct Subject {
    pub index: u32,
    pub control: &'static Control,
    /// By site. Generated code reads these.
    pub armed: &'static [AtomicBool],
    pub sites: &'static [Site],
    pub calls: AtomicU32,
}

#[derive(Default)]
#[repr(C)]
pub struct Site {
    pub reached: AtomicBool,
    pub pending: AtomicBool,
    /// How often it may still fire as a feeder.
    pub firings: AtomicU32,
    /// How many pending points it is a feeder for.
    pub served: AtomicU32,
    pub transition: Late<Transition>,
    pub feeders: &'static [u32],
}

/// An OSR point that the library has emitted.
#[repr(C)]
pub struct ExitSwitch {
    pub control: &'static Control,
    pub subject: u32,
    pub site: u32,
    pub goes_up: bool,
    /// How often it may still fire in this run.
    pub firings: AtomicU32,
}

impl Control {
    pub fn made(&self) -> u64 {
        self.made.iter().map(|count| count.load(Relaxed)).sum()
    }

    pub fn latest(&self) -> [u32; 2] {
        self.latest.each_ref().map(|part| part.load(Relaxed))
    }

    fn set_latest(&self, [subject, site]: [u32; 2]) {
        self.latest[0].store(subject, Relaxed);
        self.latest[1].store(site, Relaxed);
    }

    fn is_spent(&self) -> bool {
        self.made() >= self.limit.load(Relaxed)
    }
}

impl Subject {
    /// Makes the transition of `index` if it is due and possible, and returns where it lands.
    fn fire(&self, frame: &mut Frame, index: u32, may_feed: bool) -> Option<u32> {
        let (control, site) = (self.control, at(self.sites, index as usize));
        let (is_pending, repeats) = (site.pending.load(Relaxed), control.repeats.load(Relaxed));
        let is_feeder = site.served.load(Relaxed) > 0 && site.firings.load(Relaxed) > 0;
        let is_wanted = (is_pending || is_feeder) && !control.is_spent();
        let Some(transition) = site.transition.get().filter(|_| is_wanted) else {
            at(self.armed, index as usize).store(false, Relaxed);
            return None;
        };
        if frame.header().clock > 0 || !is_pending && !may_feed {
            return None;
        }
        // Noted first, since a wrong plan may crash.
        let latest = control.latest();
        control.set_latest([self.index, index]);
        let count = &control.made[usize::from(transition.event.goes_up)];
        count.fetch_add(1, Relaxed);
        if !frame.make(transition) {
            count.fetch_sub(1, Relaxed);
            control.set_latest(latest);
            return None;
        }
        if is_pending {
            frame.header().clock = control.stay.load(Relaxed);
        }
        if !repeats && site.pending.swap(false, Relaxed) {
            for &feeder in site.feeders {
                take_one(&at(self.sites, feeder as usize).served);
            }
        } else if !repeats {
            take_one(&site.firings);
        }
        Some(transition.landing)
    }
}

/// Returns whether there was one to take.
fn take_one(count: &AtomicU32) -> bool {
    (count.fetch_update(Relaxed, Relaxed, |count| count.checked_sub(1))).is_ok()
}

pub(crate) extern "C" fn enter(subject: &Subject, mut frame: Frame) -> u32 {
    frame.header().clock = 0;
    let control = subject.control;
    let calls = if control.repeats.load(Relaxed) {
        0
    } else {
        subject.calls.fetch_add(1, Relaxed)
    };
    control.number.load(Relaxed).wrapping_add(calls) % 2
}

pub(crate) extern "C" fn divert(subject: &Subject, mut frame: Frame) -> u32 {
    let site = frame.header().site;
    if subject.control.observes.load(Relaxed) {
        at(subject.sites, site as usize)
            .reached
            .store(true, Relaxed);
        at(subject.armed, site as usize).store(false, Relaxed);
        return site;
    }
    // The body resumes past the landing point's own test, so that is made here.
    let Some(landing) = subject.fire(&mut frame, site, true) else {
        return site;
    };
    subject.fire(&mut frame, landing, false).unwrap_or(landing)
}

pub(crate) extern "C" fn is_exit_due(exit: &ExitSwitch) -> u32 {
    let control = exit.control;
    let is_due = exit.firings.load(Relaxed) > 0 && !control.is_spent() && take_one(&exit.firings);
    if is_due {
        control.set_latest([exit.subject, exit.site]);
        control.made[usize::from(exit.goes_up)].fetch_add(1, Relaxed);
    }
    is_due.into()
}
