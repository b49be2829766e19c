//! What the `benchmark` and `csmith-campaign` commands share.

use std::path::{self, PathBuf};
use std::process::{Command, ExitCode};

use anyhow::{Context, Result, ensure};

/// The option that chooses which `alacarte` to try.
#[derive(clap::Args)]
pub struct Executable {
    /// The alacarte to run [default: a release build of this workspace, made now]
    #[arg(long, value_name = "PATH")]
    alacarte: Option<PathBuf>,
}

impl Executable {
    pub fn locate_or_build(&self) -> Result<PathBuf> {
        if let Some(given) = &self.alacarte {
            ensure!(given.is_file(), "{} is not a file", given.display());
            return Ok(path::absolute(given)?);
        }
        let status = Command::new(env!("CARGO"))
            .current_dir(env!("CARGO_MANIFEST_DIR"))
            .args(["build", "--release", "--package", "alacarte"])
            .status()
            .context("cannot start cargo")?;
        ensure!(status.success(), "alacarte does not build");
        Ok(alacarte_corpus::target_folder()?.join("release/alacarte"))
    }
}

/// Reports an error with exit status 2, so that 1 is left to mean that a check found a difference.
pub fn exit_status(result: Result<ExitCode>) -> ExitCode {
    result.unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::from(2)
    })
}
