//! What `run` and `verify` have in common: the program to start, and the statistics file.

use std::ffi::OsString;
use std::path::PathBuf;

use alacarte_jit::{Setup, Transitions};
use anyhow::Context;
use serde_json::{Value, json};

use crate::input::{Input, Planning};

#[derive(clap::Args)]
pub struct Launch {
    #[command(flatten)]
    pub planning: Planning,
    /// Write the number of transitions to this file, as JSON
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,
    #[command(flatten)]
    pub input: Input,
    /// The program's own arguments
    #[arg(last = true, value_name = "ARGS")]
    arguments: Vec<OsString>,
}

impl Launch {
    pub fn setup(&self) -> Setup {
        let name = self.input.files[0]
            .file_stem()
            .unwrap_or_default()
            .to_owned();
        Setup {
            arguments: [name]
                .into_iter()
                .chain(self.arguments.iter().cloned())
                .collect(),
            libraries: self.input.libraries.clone(),
            library_folders: self.input.library_folders.clone(),
            passes: self.planning.passes.clone(),
            strategy: self.planning.strategy,
        }
    }

    /// Fails now, rather than after a long run, if the file cannot be written.
    pub fn stats(&self) -> anyhow::Result<Stats> {
        let Some(path) = &self.stats else {
            return Ok(Stats(None));
        };
        let same_file = |file: &PathBuf| {
            file.canonicalize()
                .is_ok_and(|file| path.canonicalize().is_ok_and(|path| path == file))
        };
        anyhow::ensure!(
            !self.input.files.iter().any(same_file),
            "{}: --stats would overwrite this input file",
            path.display()
        );
        let opened = std::fs::File::options()
            .append(true)
            .create(true)
            .open(path);
        // The program may change its directory.
        let path = opened
            .and_then(|_| std::path::absolute(path))
            .with_context(|| path.display().to_string())?;
        Ok(Stats(Some(path)))
    }
}

pub struct Stats(Option<PathBuf>);

impl Stats {
    pub fn write(&self, transitions: Transitions, points: Option<Value>) -> anyhow::Result<()> {
        let Some(path) = &self.0 else { return Ok(()) };
        let mut stats =
            json!({"schema": 1, "transitions": {"up": transitions.up, "down": transitions.down}});
        if let Some(points) = points {
            stats["points"] = points;
        }
        std::fs::write(path, format!("{stats}\n")).with_context(|| path.display().to_string())
    }
}
