//! Builds the program twice, and runs the stages of verification.

use std::{fs, thread};

use alacarte_ir::Module;
use alacarte_jit::{
    COMPILER_STACK, Error, Link, Mode, Runtime, Setup, Start, Tiers, Trace, normalize,
    temporary_folder, with_stack,
};

use crate::optimized::Program;
use crate::rounds::Session;
use crate::runs::Runner;
use crate::safepoints::Checker;
use crate::{Culprit, Difference, Place, Progress, Verdict, Verification, exits, weaves};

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
        normalize(&module)?;
        let link = Link::new(*module, &setup)?;
        let [bitcode, native] = ["program.bc", "native"].map(|name| folder.path().join(name));
        fs::write(&bitcode, module.bitcode())?;
        let start = Start {
            link: &link,
            folder: folder.path(),
            is_woven: true,
            trace: Trace::new(false, None)?,
            program_id: None,
        };
        let level = setup.level;
        let (started, built) = thread::scope(|scope| {
            let building = scope.spawn(|| link.build_natively(&bitcode, &native, level));
            let program = level.map(|level| Program::optimize(&module, level, request.sabotage));
            let start = |program| {
                Ok::<_, Error>((
                    program,
                    Runtime::start(alacarte_jit::Program::whole(module), setup, start)?,
                ))
            };
            (program.transpose().and_then(start), building.join())
        });
        let (program, runtime) = started?;
        built.unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        let is_unknown = |only: &&Place| runtime.functions.iter().all(|f| f.name != only.function);
        if let Some(only) = request.only.as_ref().filter(is_unknown) {
            let name = &only.function;
            return Err(Error::Usage(format!("unknown function `{name}`")));
        }
        let code = program
            .as_ref()
            .map(|program| program.start(runtime, None))
            .transpose()?;
        runtime.take_code_from(match code {
            Some(code) => code,
            None => Tiers::new(runtime, Mode::Base, 0),
        });
        let server = thread::Builder::new().stack_size(COMPILER_STACK);
        server.spawn(move || runtime.serve(|| {}))?;
        let runner = Runner::new(runtime, &native, &request.arguments)?;
        if let Some((program, code)) = program.as_ref().zip(code) {
            let checker = Checker {
                runtime,
                program,
                countdowns: code.countdowns,
                runner,
            };
            return checker.check(request.only.as_ref(), progress);
        }
        let mut session = Session::new(runtime, runner)?;
        session.verdict.difference = check(&mut session, request, progress)?;
        session.verdict.runs = session.runner.runs;
        session.verdict.native = runtime.native.clone();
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
    let runtime = session.runtime;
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
    runtime.take_code_from(Tiers::new(runtime, Mode::Eager, ALLOWANCE));
    let symptom = session.runner.run()?;
    session.verdict.eager = runtime.transitions();
    Ok(symptom.map(|symptom| Difference {
        symptom,
        culprit: Culprit::Tiers,
    }))
}
