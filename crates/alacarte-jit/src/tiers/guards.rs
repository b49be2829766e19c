//! Puts guesses into an optimized version, as guards that lead to base.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};

use alacarte_ir::{self as ir, Builder, Linkage};
use alacarte_llvm::{Assumption, Condition, Destination, Exit, Slots, Version, Versions};
use alacarte_resident::{Question, tiers};

use super::state::{Guard, Guess, Job, Optimized, Request, Tiers};
use super::unit::Unit;
use crate::host::host_value;
use crate::{CompileError, address_of};

/// Calls keep going to a version until its guards have failed this often, since base code is slower
/// than a rare failure.
const TOLERANCE: u32 = 8;

/// A guard is not worth keeping a stack slot of up to this size out of registers.
const SMALL_SLOT: u64 = 128;

/// Returns how many guards there are. A guess gets none where it would cost too much, or where no
/// frame could go down.
pub(super) fn insert(
    tiers: &Tiers,
    (unit, job): (&Unit, Job),
    (versions, opt): (&mut Versions<'_>, Version),
    guesses: &[(ir::Value, Guess)],
) -> Result<usize, CompileError> {
    let code = Box::leak(Box::new(Optimized {
        job,
        failures: tiers.arena.put(AtomicU32::new(0))?,
        has_failed: AtomicBool::new(false),
        is_withdrawn: AtomicBool::new(false),
    }));
    let address = |address: usize| host_value(unit.module.types().address(address));
    let mut count = 0;
    for &(place, guess) in guesses {
        let Some(exit) = way_down(tiers, versions, opt, place) else {
            continue;
        };
        let guard = register(tiers, code, exit, guess)?;
        let destination = Destination::Lookup {
            function: address(tiers.executable.entries.fail_guard as usize),
            data: address(address_of(guard.shared)),
        };
        let inserted = match guess {
            Guess::NeverRuns(_) => {
                versions.insert_guard(&guard.exit, Assumption::Unreached, destination)
            }
            Guess::Callee(_, id) => {
                let callee = Assumption::Callee(host_value(unit.stub(tiers, id)));
                versions.insert_guard(&guard.exit, callee, destination)
            }
            Guess::Forced => {
                let once = Condition::call(host_value(true_once(tiers, unit)?), &[]);
                versions.insert_exit(&guard.exit, once, destination)
            }
        };
        // The passes may have found the callee by themselves.
        match inserted {
            Ok(()) => count += 1,
            Err(cause) => log::debug!("{versions:?} gets no guard for {guess:?}: {cause}"),
        }
    }
    Ok(count)
}

fn way_down(
    tiers: &Tiers,
    versions: &Versions<'_>,
    opt: Version,
    place: ir::Value,
) -> Option<Exit> {
    let point = versions
        .follow(versions.point(host_value(place)).ok()?, opt)
        .ok()??;
    let exit = versions.exit(point, versions.base(), &[], Slots::CopiedBySource);
    let exit = exit
        .inspect_err(|cause| log::debug!("{versions:?} gets no guard: {cause}"))
        .ok()?;
    let is_cheap = exit
        .shared_slots()
        .iter()
        .all(|&(_, size)| size > SMALL_SLOT);
    // In eager mode guards are there to be tested, however little they gain.
    (is_cheap || tiers.is_eager()).then_some(exit)
}

fn register(
    tiers: &Tiers,
    code: &'static Optimized,
    exit: Exit,
    guess: Guess,
) -> Result<&'static Guard, CompileError> {
    let cause = match guess {
        Guess::NeverRuns(_) => "a pruned path was taken",
        Guess::Forced => "a guard was made to fire",
        Guess::Callee(..) => "a call had a new target",
    };
    let (id, number) = (code.job.function, exit.landing().number());
    let detail = format_args!("at point {number}, where {cause}");
    let shared = tiers.arena.put(tiers::Guard {
        event: (tiers.trace).transition(tiers.arena, false, &tiers.functions[id].name, detail)?,
        question: Question::default(),
        failures: match guess {
            Guess::Forced => tiers.arena.put(AtomicU32::new(0))?,
            _ => code.failures,
        },
        tolerance: if tiers.is_eager() { 0 } else { TOLERANCE },
    })?;
    let guard = Box::leak(Box::new(Guard {
        code,
        exit,
        guess,
        continuation: OnceLock::new(),
        shared,
    }));
    tiers.expect(&shared.question, id, Request::GoDown(guard));
    Ok(guard)
}

/// A function that returns 1 the first time, and 0 from then on.
fn true_once(tiers: &Tiers, unit: &Unit) -> Result<ir::Value, CompileError> {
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
