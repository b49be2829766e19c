//! What is to be verified, and what came of it.

use std::ffi::OsString;

use alacarte_core::Direction;
use alacarte_jit::Transitions;

use crate::Sabotage;

#[derive(Default)]
pub struct Verification {
    /// The program's arguments, without its name.
    pub arguments: Vec<OsString>,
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
    /// Those at which one was also made by an exit of the library.
    pub exits: usize,
    /// Of weaves and of the library.
    pub transitions: Transitions,
    /// Of the tiered JIT.
    pub eager: Transitions,
    /// Of the safepoints, if the points are those.
    pub coverage: Option<Coverage>,
    pub runs: usize,
    /// The functions that have one version only, each with the reason.
    pub native: Vec<(String, &'static str)>,
    pub difference: Option<Difference>,
}

/// How many of the safepoints that fired were of the rarer kinds.
#[derive(Clone, Copy, Default)]
pub struct Coverage {
    /// They rebuild three frames or more.
    pub deep: usize,
    /// They are in a landing pad.
    pub unwinding: usize,
}

pub struct Difference {
    /// How the disturbed run differed.
    pub symptom: String,
    pub culprit: Culprit,
}

pub enum Culprit {
    /// The difference takes no transition.
    None,
    Point {
        place: Place,
        instruction: String,
        /// Whether it was left by an exit of the library, rather than within a weave.
        is_exit: bool,
        /// Whether firing that point alone shows a difference too.
        replays_alone: bool,
    },
    /// The optimized code or a transition of the tiered JIT.
    Tiers,
}

impl Difference {
    pub(crate) fn without_transition(code: &str, symptom: &str) -> Self {
        Self {
            symptom: format!("with every function in {code} and no transition, {symptom}"),
            culprit: Culprit::None,
        }
    }
}
