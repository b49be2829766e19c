//! Leaves each function's body in the bitcode until it is needed. Most of a program never runs.

use alacarte_ir::{self as ir, Context, Effort, Machine, Module};

use crate::error::{Fault, LoadError, failure};
use crate::inputs::{Inputs, is_instrumented, producer_version};
use crate::{admit, crash};

impl Inputs {
    /// The module with only those bodies that have inline assembly or labels. The caller is to inline
    /// what must always be inlined.
    ///
    /// `None` if all must be [loaded](Self::load): to be linked, upgraded or instrumented, or to say
    /// what is wrong.
    pub fn open(&self, context: &Context) -> Option<Module> {
        let [(unit, bytes)] = &self.files[..] else {
            return None;
        };
        let reading = crash::Reading::start(&unit.path);
        if !bytes.starts_with(b"BC\xC0\xDE") || producer_version(bytes) != Some(ir::version().0) {
            return None;
        }
        let (module, special) = (context.parse_lazily(bytes).ok()?, ir::skim(bytes)?);
        admit::check_target(*module).ok()?;
        Machine::host(Effort::Quick).ok()?.adopt(*module);
        let functions: Vec<_> = module.defined_functions().collect();
        if functions.len() != special.len()
            || functions.iter().copied().any(is_instrumented)
            || !unit.is_source() && module.verify().is_err()
        {
            return None;
        }
        reading.keep_handlers();
        // The reader itself has read those whose labels are in data.
        for (function, is_special) in functions.into_iter().zip(special) {
            if is_special || !function.is_unread() {
                self.read_body(function, &function.name(), false).ok()?;
            }
        }
        Some(module)
    }

    /// Reads, promotes and checks a function of a module from [`Inputs::open`]. The file calls it `name`.
    /// If it `is_known`, it has passed the checks in another context.
    pub fn read_body(
        &self,
        function: ir::Value,
        name: &str,
        is_known: bool,
    ) -> Result<(), LoadError> {
        let (unit, _) = &self.files[0];
        let _reading = crash::Reading::start(&unit.path);
        let invalid = |cause| Fault::Invalid {
            function: Some(name.to_owned()),
            cause,
        };
        let read = || {
            (function.read_body()).map_err(|cause| Fault::Damaged(cause.to_string()))?;
            admit::check_size(function, || name.to_owned())?;
            // This leaves the verifier half as much to do. A fault that it removes is harmless.
            function.promote_all();
            if unit.is_source() || is_known {
                Ok(())
            } else {
                function.verify().map_err(invalid)
            }
        };
        read().map_err(|cause| failure(&unit.path, cause))
    }

    /// About how many instructions there are.
    pub fn size(&self) -> usize {
        self.files.iter().map(|(_, bytes)| bytes.len() / 8).sum()
    }
}
