//! A program's IR, as the JIT is given it.

use std::ffi::OsString;
use std::path::Path;
use std::sync::Arc;

use alacarte_ir::{Context, Module};
use alacarte_load::Inputs;

use crate::executable::{has_coroutines, is_system_library, normalize, survey};
use crate::{Error, Setup};

/// The module has been [normalized](normalize).
pub struct Program {
    pub(crate) module: Module,
    /// Where the bodies are that have not been read, unless all have.
    pub(crate) unread: Option<Arc<Inputs>>,
}

impl Program {
    pub fn whole(module: Module) -> Self {
        Self {
            module,
            unread: None,
        }
    }

    pub(crate) fn load(inputs: &Inputs) -> Result<Self, Error> {
        let module = inputs.load(&Context::default())?;
        normalize(&module)?;
        Ok(Self::whole(module))
    }

    /// One whose bodies are read as they are needed. `None` if the executable needs any of them.
    pub(crate) fn open(inputs: &Arc<Inputs>) -> Option<Self> {
        let context = Context::default();
        context.discard_value_names();
        let module = inputs
            .open(&context)
            .filter(|module| !has_coroutines(module))?;
        normalize(&module).ok()?;
        let is_stubbed = survey(&module).iter().all(|(.., reason)| reason.is_none());
        is_stubbed.then(|| Self {
            module,
            unread: Some(inputs.clone()),
        })
    }
}

/// Without its bodies, a program seems to need all that it declares. That must not be what brings in
/// a member of an archive, or leaves one out.
pub(crate) fn may_link_archives(setup: &Setup) -> bool {
    const FOR_LINKER: [&str; 7] = ["-l", "-Wl,", "-Xlinker", "-static", "--", "-T", "@"];
    let may_be_one = |word: &OsString| {
        let text = word.to_string_lossy();
        let is_other_file =
            Path::new(word).is_file() && !text.ends_with(".o") && !text.ends_with(".so");
        is_other_file
            || FOR_LINKER.iter().any(|start| text.starts_with(start)) && !is_system_library(word)
    };
    setup.link_arguments.iter().any(may_be_one)
}
