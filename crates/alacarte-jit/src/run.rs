//! Starts a program, and compiles for it until it ends.

use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use alacarte_load::Inputs;
use tempfile::TempDir;

use crate::executable::Link;
use crate::program::{Program, may_link_archives};
use crate::runtime::{Runtime, Start, Supplier, with_stack};
use crate::tiers::{Tiers, start_scheduler};
use crate::trace::Trace;
use crate::{Error, Execution, Launcher, Mode, Setup};

/// Starts the program of `inputs` in the launcher's other process, and compiles for it. This process
/// ends with the program.
pub fn run(
    launcher: Launcher,
    inputs: Inputs,
    setup: Setup,
    execution: Execution,
    mode: Mode,
) -> Result<Infallible, Error> {
    with_stack(|| {
        let inputs = Arc::new(inputs);
        let start = |program| start(&launcher, program, setup.clone(), &execution, false);
        let unread = (!may_link_archives(&setup))
            .then(|| Program::open(&inputs))
            .flatten();
        // What the link lacks may be declared and never used, and only the bodies can tell.
        let started = match unread.map(start) {
            Some(Ok(started)) => started,
            _ => start(Program::load(&inputs)?)?,
        };
        drop(inputs);
        started.0.note_busy_threads(0);
        let tiers = Tiers::new(started.0, mode, usize::MAX);
        if matches!(mode, Mode::Tiered { .. }) {
            start_scheduler(tiers);
        }
        serve(launcher, started, execution, tiers)
    })
}

/// Like [`run`], with code from any supplier, and room for weaves.
pub fn run_with(
    launcher: Launcher,
    program: Program,
    setup: Setup,
    execution: Execution,
    supplier: impl FnOnce(&'static Runtime) -> Result<&'static dyn Supplier, Error>,
) -> Result<Infallible, Error> {
    with_stack(|| {
        let started = start(&launcher, program, setup, &execution, true)?;
        let supplier = supplier(started.0)?;
        serve(launcher, started, execution, supplier)
    })
}

fn start(
    launcher: &Launcher,
    program: Program,
    setup: Setup,
    execution: &Execution,
    is_woven: bool,
) -> Result<(&'static Runtime, TempDir), Error> {
    let (program_id, folder) = (launcher.program_id, temporary_folder()?);
    let start = Start {
        trace: Trace::new(execution.trace, execution.perf_map.then_some(program_id))?,
        link: &Link::new(*program.module, &setup)?,
        folder: folder.path(),
        is_woven,
        program_id: Some(program_id),
    };
    Ok((Runtime::start(program, setup, start)?, folder))
}

fn serve(
    launcher: Launcher,
    (runtime, folder): (&'static Runtime, TempDir),
    execution: Execution,
    supplier: &'static dyn Supplier,
) -> Result<Infallible, Error> {
    if execution.on_exit.is_some() {
        (runtime.executable.header.reporter).store(launcher.program_id, Relaxed);
    }
    runtime.take_code_from(supplier);
    launcher.release(&runtime.executable, folder)?;
    std::panic::set_hook(Box::new(|panic| {
        runtime.complain(&format!("alacarte's compiler {panic}"));
    }));
    runtime.serve(|| {
        let reported = (execution.on_exit.as_ref()).map(|report| report(runtime.transitions()));
        if let Some(Err(cause)) = reported {
            runtime.complain(&format!("{cause:#}"));
        }
    })
}

pub fn temporary_folder() -> Result<TempDir, Error> {
    let made = TempDir::with_prefix("alacarte-");
    made.map_err(|cause| Error::Usage(format!("cannot make a folder for the executable: {cause}")))
}
