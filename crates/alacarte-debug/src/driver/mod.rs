//! Stands in for clang.
//!
//! Clang interprets the command line and runs every job but one kind: where it would optimize with
//! debug information, it only runs its front end and [`crate::compile`] does the rest. Whenever
//! LLVM has something to tell the user, the job goes back to clang, which knows the source position.

mod jobs;
mod shortcut;
mod unit;

use std::ffi::OsString;
use std::fs;
use std::io::{self, Write};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Command, ExitCode, Stdio};

use alacarte_ir::backend::on_fatal_error;
use alacarte_load::find_clang;
use anyhow::{Context, Result, anyhow, bail};

use crate::compile::{Keep, configure};
use jobs::{Job, Schedule};
use unit::Unit;

/// Which of clang's two drivers to stand in for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    C,
    Cxx,
}

/// Does what clang does with `arguments`, which may also hold `--keep=none` or `--keep=all`.
/// If no job needs alacarte, clang replaces this process.
pub fn stand_in(language: Language, arguments: Vec<OsString>) -> Result<ExitCode> {
    let clang = Clang::find(language)?;
    let (keep, arguments) = take_keep(arguments)?;
    if may_concern_us(&arguments) {
        let scratch = tempfile::tempdir().context("cannot make a temporary folder")?;
        let (folder, fallback, original) =
            (scratch.path().to_owned(), clang.clone(), arguments.clone());
        on_fatal_error(move || {
            let _ = fs::remove_dir_all(&folder);
            eprintln!("error: {:#}", fallback.replace_process(&original));
        });
        configure(keep);
        if shortcut::applies(&arguments) {
            if shortcut::compile(clang.command(), &arguments, keep, scratch.path()).is_some() {
                return Ok(ExitCode::SUCCESS);
            }
        } else if let Some(plan) = Schedule::ask(clang.command(), &arguments, scratch.path())
            && plan.jobs.iter().any(|job| Unit::recognize(job).is_some())
        {
            return run(&clang, &plan, keep);
        }
    }
    Err(clang.replace_process(&arguments))
}

fn take_keep(arguments: Vec<OsString>) -> Result<(Keep, Vec<OsString>)> {
    let mut keep = Keep::All;
    let mut rest = Vec::new();
    for argument in arguments {
        // `-Xlinker --keep=…` is meant for someone else.
        let is_forwarded = rest
            .last()
            .is_some_and(|last: &OsString| last.as_encoded_bytes().starts_with(b"-X"));
        match argument
            .to_str()
            .and_then(|text| text.strip_prefix("--keep="))
        {
            Some(_) if is_forwarded => rest.push(argument),
            Some("all") => keep = Keep::All,
            Some("none") => keep = Keep::None,
            Some(other) => bail!("unknown level `--keep={other}`; the levels are all and none"),
            None => rest.push(argument),
        }
    }
    Ok((keep, rest))
}

/// Spares most commands the question to clang. The options that make the driver print or write
/// something of its own are left to it.
fn may_concern_us(arguments: &[OsString]) -> bool {
    let any = |prefixes: &[&str]| {
        let mut words = arguments.iter().map(|word| word.as_encoded_bytes());
        words.any(|word| {
            prefixes
                .iter()
                .any(|prefix| word.starts_with(prefix.as_bytes()))
        })
    };
    any(&["-g", "--debug", "@", "--config"])
        && !any(&[
            "-###",
            "-MJ",
            "-save-temps",
            "--save-temps",
            "-fproc-stat-report",
        ])
}

#[derive(Clone)]
struct Clang {
    path: PathBuf,
    /// Clang takes its language, and its name in messages, from the name that it is called by.
    name: &'static str,
}

impl Clang {
    fn find(language: Language) -> Result<Self> {
        let name = if language == Language::C {
            "clang"
        } else {
            "clang++"
        };
        Ok(Self {
            path: find_clang()?,
            name,
        })
    }

    fn command(&self) -> Command {
        let mut command = Command::new(&self.path);
        command.arg0(self.path.with_file_name(self.name));
        command
    }

    fn replace_process(&self, arguments: &[OsString]) -> anyhow::Error {
        anyhow!(self.command().args(arguments).exec())
            .context(format!("cannot run {}", self.path.display()))
    }
}

/// As in clang, a failed compilation stops the link but not the other compilations.
fn run(clang: &Clang, plan: &Schedule, keep: Keep) -> Result<ExitCode> {
    io::stderr().write_all(&plan.warnings)?;
    let mut failure = None;
    for job in &plan.jobs {
        if failure.is_some() && !job.is_clang() {
            continue;
        }
        let code = match Unit::recognize(job) {
            Some(unit) => run_unit(job, &unit, keep)?,
            None => run_job(job)?,
        };
        if code == 0 {
            continue;
        }
        failure.get_or_insert(code);
        if let Some(stale) = job.output().filter(|output| output.is_file()) {
            let _ = fs::remove_file(stale);
        }
        if !job.is_clang() {
            let name = clang.name;
            eprintln!(
                "{name}: error: linker command failed with exit code {code} (use -v to see invocation)"
            );
        }
    }
    Ok(ExitCode::from(failure.unwrap_or(0)))
}

fn run_unit(job: &Job, unit: &Unit, keep: Keep) -> Result<u8> {
    let front_end = unit.front_end(keep).stdin(Stdio::inherit()).output();
    if let Ok(front_end) = front_end
        && front_end.status.success()
        && unit.finish(&front_end.stdout, keep).is_some()
    {
        io::stderr().write_all(&front_end.stderr)?;
        return Ok(0);
    }
    run_job(job)
}

fn run_job(job: &Job) -> Result<u8> {
    let status = job.command().status();
    let status = status.with_context(|| format!("cannot run {}", job.program().display()))?;
    Ok(status.code().map_or(1, |code| code as u8))
}
