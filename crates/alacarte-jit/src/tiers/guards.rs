//! Puts guesses into a unit as guards, and tells the program what to do when one fails.

use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};

use alacarte_ir::{self as ir, Builder, Linkage};
use alacarte_llvm::{self as library, Assumption, Cause, Condition, Resumption, Safepoint};
use alacarte_resident::{Event, Late, Question, tiers};

use super::speculate::Proposal;
use super::state::{Guard, Guess, Job, Optimized, Request, Tiers};
use super::unit::Unit;
use crate::host::host_value;
use crate::{CompileError, address_of};

/// Calls keep going to a version until its guards have failed this often, since base code is slower
/// than a rare failure.
const TOLERANCE: u32 = 8;

/// The guards of one job.
pub(super) struct Guards {
    code: &'static Optimized,
    exits: &'static Late<tiers::Exits>,
    /// By the number that the library has given it.
    all: Vec<&'static Guard>,
}

/// Base code that a failed guard will ask for.
pub(super) struct WayDown {
    pub function: usize,
    pub resumption: &'static Resumption,
    pub question: &'static Question,
}

impl Guards {
    /// A guess gets no guard where no frame could go down. `None` if none gets one.
    pub fn insert(
        tiers: &Tiers,
        (unit, job): (&Unit, Job),
        target: &mut library::Unit<'_>,
        proposals: &[Proposal],
    ) -> Result<Option<Self>, CompileError> {
        if proposals.is_empty() {
            return Ok(None);
        }
        let code = Box::leak(Box::new(Optimized {
            job,
            failures: tiers.arena.put(AtomicU32::new(0))?,
            has_failed: AtomicBool::new(false),
            is_withdrawn: tiers.arena.put(AtomicBool::new(false))?,
        }));
        let (exits, mut all) = (tiers.arena.put(Late::new())?, Vec::new());
        for proposal in proposals {
            let inserted = target.point(host_value(proposal.place)).and_then(|point| {
                match (proposal.guess, proposal.condition) {
                    (_, Some(once)) => target.insert(point, Condition::call(host_value(once), &[])),
                    (Guess::Callee(_, id), _) => {
                        target.guard(point, Assumption::Callee(host_value(unit.stub(tiers, id))))
                    }
                    _ => target.guard(point, Assumption::Unreached),
                }
            });
            match inserted {
                Ok(_) => all.push(register(tiers, code, proposal)?),
                Err(cause) => {
                    log::debug!("{target:?} gets no guard for {:?}: {cause}", proposal.guess)
                }
            }
        }
        let (entries, address) = (&tiers.executable.entries, |address| {
            host_value(unit.module.types().address(address))
        });
        target.notify(
            address(entries.go_down as usize),
            address(address_of(exits)),
        )?;
        target.look_up(
            address(entries.find_resumption as usize),
            address(address_of(exits)),
        )?;
        Ok((!all.is_empty()).then_some(Self { code, exits, all }))
    }

    pub fn count(&self) -> usize {
        self.all.len()
    }

    /// The byte that is raised when the code is withdrawn.
    pub fn flag(&self) -> usize {
        address_of(self.code.is_withdrawn)
    }

    /// Must come before the code runs. `id_of` finds a function of the unit by its name there.
    pub fn publish(
        &self,
        tiers: &Tiers,
        optimized: library::Optimized,
        id_of: &dyn Fn(&str) -> Option<usize>,
    ) -> Result<Vec<WayDown>, CompileError> {
        let describe = |safepoint: &Safepoint| {
            let guard = match safepoint.cause {
                Cause::Guard(number) => Some(self.all[number as usize]),
                _ => None,
            };
            Ok((
                self.event(tiers, safepoint, guard, id_of)?,
                guard.map(|guard| guard.shared),
            ))
        };
        let safepoints: Result<Vec<_>, CompileError> =
            optimized.safepoints.iter().map(describe).collect();
        let questions =
            (tiers.arena).put_all(optimized.resumptions.iter().map(|_| Question::default()))?;
        let mut ways = Vec::new();
        for (resumption, question) in optimized.resumptions.leak().iter().zip(questions) {
            let id = id_of(resumption.function()).expect("it is a function of the unit");
            tiers.expect(question, id, Request::Resume(id, resumption));
            ways.push(WayDown {
                function: id,
                resumption,
                question,
            });
        }
        self.exits.set(tiers.arena.put(tiers::Exits {
            safepoints: tiers.arena.put_all(safepoints?)?,
            resumptions: questions,
        })?);
        Ok(ways)
    }

    fn event(
        &self,
        tiers: &Tiers,
        safepoint: &Safepoint,
        guard: Option<&Guard>,
        id_of: &dyn Fn(&str) -> Option<usize>,
    ) -> Result<Event, CompileError> {
        let cause = match guard.map(|guard| guard.guess) {
            Some(Guess::NeverRuns(_)) => "a pruned path was taken",
            Some(Guess::Forced) => "a guard was made to fire",
            Some(Guess::Callee(..)) => "a call had a new target",
            None => "its code was withdrawn",
        };
        let frames = safepoint.frames.iter();
        let frames: Vec<_> = frames
            .filter_map(|frame| Some((id_of(&frame.function)?, frame.point)))
            .collect();
        let place = |(index, &(id, point)): (usize, &(usize, usize))| match index {
            0 => format!("point {point}"),
            _ => format!(
                ", in {} at point {point}",
                tiers.functions[id].name.escape_debug()
            ),
        };
        let places: String = frames.iter().enumerate().map(place).collect();
        let name = &tiers.functions[self.code.job.function].name;
        let event = (tiers.trace).transition(
            tiers.arena,
            false,
            name,
            format_args!("at {places}, where {cause}"),
        )?;
        Ok(Event {
            is_inlined: frames.len() > 1,
            ..event
        })
    }
}

fn register(
    tiers: &Tiers,
    code: &'static Optimized,
    proposal: &Proposal,
) -> Result<&'static Guard, CompileError> {
    let shared = tiers.arena.put(tiers::Guard {
        question: Question::default(),
        failures: match proposal.guess {
            Guess::Forced => tiers.arena.put(AtomicU32::new(0))?,
            _ => code.failures,
        },
        tolerance: if tiers.is_eager() { 0 } else { TOLERANCE },
    })?;
    let guard = Box::leak(Box::new(Guard {
        code,
        function: proposal.function,
        guess: proposal.guess,
        shared,
    }));
    tiers.expect(&shared.question, proposal.function, Request::Note(guard));
    Ok(guard)
}

/// A function that returns 1 the first time, and 0 from then on.
pub(super) fn true_once(tiers: &Tiers, unit: &Unit) -> Result<ir::Value, CompileError> {
    let builder = Builder::new(*unit.module);
    let (types, word) = (builder.types, builder.types.int(64));
    let function =
        (unit.module).add_function(tiers.symbol(unit.root().id, "once"), word.function(&[]));
    function.set_linkage(Linkage::LLVMInternalLinkage);
    function.add_attribute("nounwind");
    let flag = types.address(address_of(tiers.arena.put(AtomicU64::new(1))?));
    let is_due = builder.at_end(function.append_block("")).load(word, flag);
    is_due.set_volatile();
    builder.store(types.i64(0), flag).set_volatile();
    builder.ret(is_due);
    Ok(function)
}
