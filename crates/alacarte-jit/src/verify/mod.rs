//! Fires every feasible point that a run reaches, and compares with a native build.
//!
//! Each run is a new process of one executable, so all share the compiled code. A run in base code
//! finds the functions that matter, and these are woven to fire every point. A weave keeps its
//! frame, so it cannot show what goes wrong in another function. The library's exits and the tiered
//! JIT's follow for that, on a sample of the points.

mod exits;
mod rounds;
mod runs;
mod sabotage;
mod weaves;

use std::ffi::OsString;
use std::sync::atomic::Ordering::Relaxed;
use std::{fs, thread};

use alacarte_core::Direction;
use alacarte_llvm::ir::Module;

pub use sabotage::Sabotage;

use crate::executable::{self, Link};
use crate::runtime::{COMPILER_STACK, Jit, Start, with_stack};
use crate::trace::Trace;
use crate::{Error, Mode, Setup, Transitions, temporary_folder};
use rounds::Session;
use runs::Runner;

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
    pub runs: usize,
    /// The functions that have one version only, each with the reason.
    pub native: Vec<(String, &'static str)>,
    pub difference: Option<Difference>,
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

/// How many instructions the tiered JIT may optimize, which bounds its time on a large program.
const ALLOWANCE: usize = 10_000;

pub fn verify(
    module: Module,
    setup: Setup,
    request: &Verification,
    progress: &mut dyn FnMut(Progress),
) -> Result<Verdict, Error> {
    with_stack(|| {
        let folder = temporary_folder()?;
        executable::normalize(&module).map_err(Error::Generation)?;
        let link = Link::new(*module, &setup)?;
        let [bitcode, native] = ["program.bc", "native"].map(|name| folder.path().join(name));
        fs::write(&bitcode, module.bitcode())?;
        let start = Start {
            link: &link,
            folder: folder.path(),
            mode: Mode::Base,
            is_woven: true,
            trace: Trace::new(false, None)?,
            program_id: None,
        };
        let (jit, built) = thread::scope(|scope| {
            let building = scope.spawn(|| link.build_natively(&bitcode, &native));
            (Jit::start(module, setup, start), building.join())
        });
        let jit = jit?;
        built.unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        let is_unknown = |only: &&Place| jit.functions.iter().all(|f| f.name != only.function);
        if let Some(only) = request.only.as_ref().filter(is_unknown) {
            let name = &only.function;
            return Err(Error::Usage(format!("unknown function `{name}`")));
        }
        let server = thread::Builder::new().stack_size(COMPILER_STACK);
        server.spawn(move || jit.serve(|| {}))?;
        let runner = Runner::new(jit, &native, &request.arguments)?;
        let mut session = Session::new(jit, runner)?;
        session.verdict.difference = check(&mut session, request, progress)?;
        session.verdict.runs = session.runner.runs;
        session.verdict.native = jit.native.clone();
        // The process is about to end, and freeing the versions of a large program takes a while.
        std::mem::forget(session.subjects);
        Ok(session.verdict)
    })
}

fn check(
    session: &mut Session,
    request: &Verification,
    progress: &mut dyn FnMut(Progress),
) -> Result<Option<Difference>, Error> {
    let jit = session.jit;
    if let Some(symptom) = session.runner.run()? {
        return Ok(Some(Difference::without_transition("base code", &symptom)));
    }
    if let found @ Some(_) = weaves::check(session, request, progress)? {
        return Ok(found);
    }
    if let found @ Some(_) = exits::check(session, request.only.as_ref())? {
        return Ok(found);
    }
    if request.only.is_some() {
        return Ok(None);
    }
    jit.restart(Mode::Eager);
    jit.allowance.store(ALLOWANCE, Relaxed);
    let symptom = session.runner.run()?;
    session.verdict.eager = jit.transitions();
    Ok(symptom.map(|symptom| Difference {
        symptom,
        culprit: Culprit::Tiers,
    }))
}

impl Difference {
    fn without_transition(code: &str, symptom: &str) -> Self {
        Self {
            symptom: format!("with every function in {code} and no transition, {symptom}"),
            culprit: Culprit::None,
        }
    }
}
