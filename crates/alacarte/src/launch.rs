//! What `run` and `verify` have in common: the program to start, and the statistics file.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use alacarte_jit::{Setup, Transitions};
use alacarte_load::{Flavor, Inputs};
use anyhow::Context;
use serde_json::{Value, json};

use crate::input::{Build, Input, Pipeline, Planning};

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
    pub arguments: Vec<OsString>,
}

impl Launch {
    /// Also fails now, rather than after a long run, if the statistics cannot be written.
    pub fn read(&self) -> anyhow::Result<(Inputs, Setup, Stats)> {
        let build = Build::new(&self.input.items)?;
        if let Some(objection) = build.objection {
            anyhow::bail!(objection);
        }
        let inputs = build.read(Flavor::ForSpeed, &["-g0"])?;
        let stats = self.stats(&build)?;
        let output = build
            .output
            .as_ref()
            .and_then(|path| Path::new(path).file_name());
        let name = output.or(build.units[0].path.file_stem());
        let is_plain = |name: &&std::ffi::OsStr| Path::new(name).file_name().is_some();
        let (passes, level) = match &self.planning.passes {
            Pipeline::Observed(passes) => (passes.clone(), None),
            Pipeline::Stock(level) => (Default::default(), Some(*level)),
        };
        let setup = Setup {
            name: name.filter(is_plain).unwrap_or("a.out".as_ref()).to_owned(),
            earlier_objects: build.earlier_objects,
            link_arguments: build.link_arguments,
            passes,
            level,
            strategy: self.planning.strategy,
        };
        Ok((inputs, setup, stats))
    }

    fn stats(&self, build: &Build) -> anyhow::Result<Stats> {
        let Some(path) = &self.stats else {
            return Ok(Stats(None));
        };
        let sources = build.units.iter().map(|unit| unit.path.as_path());
        let same_file = |file: &Path| {
            file.canonicalize()
                .is_ok_and(|file| path.canonicalize().is_ok_and(|path| path == file))
        };
        anyhow::ensure!(
            !self.input.files().chain(sources).any(same_file),
            "{}: --stats would overwrite this input file",
            path.display()
        );
        let opened = std::fs::File::options()
            .append(true)
            .create(true)
            .open(path);
        // The compiler leaves this directory once the program starts.
        let path = opened
            .and_then(|_| std::path::absolute(path))
            .with_context(|| path.display().to_string())?;
        Ok(Stats(Some(path)))
    }
}

pub struct Stats(Option<PathBuf>);

impl Stats {
    pub fn is_wanted(&self) -> bool {
        self.0.is_some()
    }

    /// `more` are further keys.
    pub fn write(&self, transitions: Transitions, more: &[(&str, Value)]) -> anyhow::Result<()> {
        let Some(path) = &self.0 else { return Ok(()) };
        let Transitions { up, down, inlined } = transitions;
        let mut stats =
            json!({"schema": 1, "transitions": {"up": up, "down": down, "inlined": inlined}});
        for (key, value) in more {
            stats[key] = value.clone();
        }
        std::fs::write(path, format!("{stats}\n")).with_context(|| path.display().to_string())
    }
}
