//! Starts a program, and compiles for it until it ends.

use std::convert::Infallible;
use std::sync::atomic::Ordering::Relaxed;

use alacarte_ir::Module;

use crate::executable::{Link, normalize};
use crate::runtime::{Room, Runtime, Start, Supplier, with_stack};
use crate::tiers::{Tiers, compiles_ahead, start_scheduler};
use crate::trace::Trace;
use crate::{Error, Execution, Launcher, Mode, Setup};

/// Starts the program of `module` in the launcher's other process, and compiles for it. This process
/// ends with the program.
pub fn run(
    launcher: Launcher,
    module: Module,
    setup: Setup,
    execution: Execution,
    mode: Mode,
) -> Result<Infallible, Error> {
    let room = Room {
        for_weaves: false,
        for_second_compiler: &|functions| compiles_ahead(mode, functions),
    };
    normalize(&module)?;
    run_with(launcher, module, setup, execution, room, |runtime| {
        let tiers = Tiers::new(runtime, mode, usize::MAX);
        if matches!(mode, Mode::Tiered { .. }) {
            start_scheduler(tiers);
        }
        Ok(tiers)
    })
}

/// Like [`run`], with code from any supplier. The module must have been [normalized](normalize).
pub fn run_with(
    launcher: Launcher,
    module: Module,
    setup: Setup,
    execution: Execution,
    room: Room<'_>,
    supplier: impl FnOnce(&'static Runtime) -> Result<&'static dyn Supplier, Error>,
) -> Result<Infallible, Error> {
    with_stack(|| {
        let program_id = launcher.program_id;
        let trace = Trace::new(execution.trace, execution.perf_map.then_some(program_id))?;
        let folder = temporary_folder()?;
        let start = Start {
            link: &Link::new(*module, &setup)?,
            folder: folder.path(),
            room,
            trace,
            program_id: Some(program_id),
        };
        let runtime = Runtime::start(module, setup, start)?;
        if execution.on_exit.is_some() {
            runtime
                .executable
                .header
                .reporter
                .store(program_id, Relaxed);
        }
        runtime.take_code_from(supplier(runtime)?);
        launcher.release(&runtime.executable, folder)?;
        std::panic::set_hook(Box::new(|panic| {
            runtime.complain(&format!("alacarte's compiler {panic}"));
        }));
        runtime.serve(|| {
            let reported = execution
                .on_exit
                .as_ref()
                .map(|report| report(runtime.transitions()));
            if let Some(Err(cause)) = reported {
                runtime.complain(&format!("{cause:#}"));
            }
        })
    })
}

pub fn temporary_folder() -> Result<tempfile::TempDir, Error> {
    let made = tempfile::TempDir::with_prefix("alacarte-");
    made.map_err(|cause| Error::Usage(format!("cannot make a folder for the executable: {cause}")))
}
