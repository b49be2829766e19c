//! Hands emitted code to the stock optimizer.

use std::rc::Rc;

use alacarte_ir::{Machine, ModuleRef};

use crate::error::llvm;
use crate::{Error, Module};

/// Verifies `module` and runs LLVM's `default<O2>` pipeline on it, inlining included.
///
/// Emitted code is ordinary IR, so a pipeline of the host's own does as well. This is the step that
/// exploits [assumptions](crate::Assumption). A module that names no target gets this machine's.
/// As with any pipeline, handles to instructions and to internal functions may dangle afterwards.
pub fn finish<'a>(module: impl Into<Module<'a>>) -> Result<(), Error> {
    let module = module.into().0;
    module.verify().map_err(llvm)?;
    let machine = adopt(module)?;
    module
        .run_passes("default<O2>", machine.as_deref())
        .map_err(llvm)
}

/// This machine, unless `module` is meant for another. Fills in what the module leaves open.
pub(crate) fn adopt(module: ModuleRef) -> Result<Option<Rc<Machine>>, Error> {
    let triple = module.triple();
    if !triple.is_empty() && !Machine::runs(&triple) {
        return Ok(None);
    }
    let machine = Machine::shared().map_err(llvm)?;
    if triple.is_empty() || module.data_layout().is_empty() {
        machine.adopt(module);
    }
    Ok(Some(machine))
}
