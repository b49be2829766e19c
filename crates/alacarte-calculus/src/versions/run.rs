//! One run of a multi-version program, with an oracle to choose between the rules Norm and OSR.

use fastrand::Rng;

use super::{MultiVersion, VersionError};
use crate::language::{Limits, Machine, Outcome, Point, State, Store};
use crate::osr::Compensation;

/// Decides when a run makes a transition.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Oracle {
    /// Before each instruction, with even odds, picks an edge and takes it if its mapping has the
    /// point. The number is the seed.
    Random(u64),
    /// Each `(step, version)` is a transition to that version once that many instructions have been
    /// executed. Entries for the same step are taken in order; those beyond the run's end are not.
    Script(Vec<(u64, usize)>),
}

/// What happened in a run of a [`MultiVersion`] program.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Run {
    /// How it ended.
    pub outcome: Outcome,
    /// The number of transitions to a version with a higher number.
    pub up: u64,
    /// The number of transitions to a version with a lower number.
    pub down: u64,
    /// The number of transitions whose compensation was not empty.
    pub compensated: u64,
}

/// A use of the rule Norm or the rule OSR, as [`MultiVersion::run_traced`] reports it beforehand.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Transition<'a> {
    /// The number of instructions executed before.
    pub step: u64,
    /// The running version.
    pub version: usize,
    /// Its point and store.
    pub state: State,
    /// For the rule OSR, the next version and the code that leads there.
    pub osr: Option<(usize, &'a Compensation)>,
}

type Observer<'a> = &'a mut dyn FnMut(Transition<'_>);

impl MultiVersion {
    /// Runs from version 1. Only instructions count towards [`Limits::steps`], so transitions do not
    /// change when it is reached.
    ///
    /// It is an error for a script to ask for a transition that cannot be made.
    pub fn run(
        &self,
        inputs: &Store,
        oracle: &Oracle,
        limits: Limits,
    ) -> Result<Run, VersionError> {
        self.execute(inputs, oracle, limits, None)
    }

    /// As [`run`](Self::run), and calls `observe` before each instruction and each OSR transition.
    pub fn run_traced(
        &self,
        inputs: &Store,
        oracle: &Oracle,
        limits: Limits,
        mut observe: impl FnMut(Transition<'_>),
    ) -> Result<Run, VersionError> {
        self.execute(inputs, oracle, limits, Some(&mut observe))
    }

    fn execute(
        &self,
        inputs: &Store,
        oracle: &Oracle,
        limits: Limits,
        mut observer: Option<Observer<'_>>,
    ) -> Result<Run, VersionError> {
        let base = &self.version(1).program;
        let mut machine = Machine::start(base, inputs);
        let mut chooser = Chooser::new(oracle);
        let mut run = Run {
            outcome: Outcome::OutOfSteps,
            up: 0,
            down: 0,
            compensated: 0,
        };
        let (mut step, mut version) = (0, 1);
        while step < limits.steps {
            let osr = chooser.choose(self, step, version, machine.point)?;
            if let Some(observe) = &mut observer {
                let state = machine.state(&base.names);
                observe(Transition {
                    step,
                    version,
                    state,
                    osr,
                });
            }
            let result = if let Some((to, compensation)) = osr {
                run.up += u64::from(to > version);
                run.down += u64::from(to < version);
                run.compensated += u64::from(!compensation.is_empty());
                version = to;
                compensation.apply(&mut machine, limits)
            } else {
                step += 1;
                machine.step(&self.version(version).program, limits)
            };
            if let Err(outcome) = result {
                return Ok(Run { outcome, ..run });
            }
        }
        Ok(run)
    }
}

/// An oracle in the course of a run.
enum Chooser {
    /// It is asked again after a transition, and then declines, so that the run makes progress.
    Random { rng: Rng, next_step: u64 },
    /// The next entry is last.
    Script(Vec<(u64, usize)>),
}

impl Chooser {
    fn new(oracle: &Oracle) -> Self {
        match oracle {
            Oracle::Random(seed) => Self::Random {
                rng: Rng::with_seed(*seed),
                next_step: 0,
            },
            Oracle::Script(script) => {
                let mut script = script.clone();
                script.sort_by_key(|entry| entry.0);
                script.reverse();
                Self::Script(script)
            }
        }
    }

    fn choose<'a>(
        &mut self,
        graph: &'a MultiVersion,
        step: u64,
        from: usize,
        point: Point,
    ) -> Result<Option<(usize, &'a Compensation)>, VersionError> {
        let edges = &graph.version(from).edges;
        match self {
            Self::Random { rng, next_step } => {
                let first_asked = std::mem::replace(next_step, step + 1) == step;
                let edge = (first_asked && rng.bool())
                    .then(|| rng.choice(edges))
                    .flatten();
                Ok(edge.and_then(|(&to, mapping)| Some((to, mapping.at(point).ok()?))))
            }
            Self::Script(script) => {
                let Some((_, to)) = script.pop_if(|entry| entry.0 == step) else {
                    return Ok(None);
                };
                let Some(mapping) = edges.get(&to) else {
                    return Err(VersionError::NoEdge { step, from, to });
                };
                match mapping.at(point).map_err(Clone::clone) {
                    Ok(compensation) => Ok(Some((to, compensation))),
                    Err(reason) => Err(VersionError::Blocked {
                        step,
                        point,
                        to,
                        reason,
                    }),
                }
            }
        }
    }
}
