//! Stands in for clang.
//!
//! Clang interprets the command line and runs every job but one kind: where it would optimize with
//! debug information, it only runs its front end and [`crate::compile`] does the rest. Whenever
//! LLVM has something to tell the user, the job goes back to clang, which knows the source position.

mod jobs;
mod notices;
mod shortcut;
mod unit;

use std::ffi::{OsStr, OsString};
use std::fs;
use std::io::{self, Write};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Command, ExitCode, Stdio};

use alacarte_ir::backend::on_fatal_error;
use alacarte_load::find_clang;
use anyhow::{Context, Result, anyhow, bail};

use crate::compile::{Failure, Mode, configure};
use jobs::{Job, Schedule};
use notices::Notices;
use unit::{Unit, has_variables};

/// Which of clang's two drivers to stand in for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    C,
    Cxx,
}

/// Does what clang does with `arguments`, which may also hold `--deopt`, `--keep=none` or `--keep=all`.
/// If no job needs alacarte, clang replaces this process.
pub fn stand_in(language: Language, arguments: Vec<OsString>) -> Result<ExitCode> {
    let clang = Clang::find(language)?;
    let (mode, mut arguments) = take_mode(arguments)?;
    // gdb 13 misreads the location lists of split DWARF 5, whoever writes them.
    if mode != Mode::KeepNone && first_with(&arguments, &["-gsplit-dwarf"]).is_some() {
        arguments.insert(0, "-fdebug-default-version=4".into());
    }
    let notices = Notices::new(mode, &arguments);
    // Most commands are spared the question to clang.
    let may_debug = first_with(&arguments, &["-g", "--debug", "@", "--config"]).is_some();
    let is_ours = (may_debug || mode == Mode::Deopt)
        && first_with(&arguments, &["-###", "-emit-llvm"]).is_none();
    if let Some(option) = first_with(&arguments, &DRIVERS_OWN).filter(|_| is_ours) {
        if shortcut::optimizes(&arguments) {
            let cause = format!("only clang's own driver takes {}", option.display());
            notices.fall_back(OsStr::new("the program"), &Failure::Complaint(cause));
        }
    } else if is_ours {
        let scratch = tempfile::tempdir().context("cannot make a temporary folder")?;
        let (folder, fallback, original) =
            (scratch.path().to_owned(), clang.clone(), arguments.clone());
        on_fatal_error(move |reason| {
            let _ = fs::remove_dir_all(&folder);
            notices.fall_back(
                OsStr::new("the program"),
                &Failure::Internal(reason.to_owned()),
            );
            eprintln!("error: {:#}", fallback.replace_process(&original));
        });
        configure(mode);
        if shortcut::applies(&arguments)
            && shortcut::compile(clang.command(), &arguments, mode, scratch.path()).is_some()
        {
            return Ok(ExitCode::SUCCESS);
        }
        if let Some(plan) = Schedule::ask(clang.command(), &arguments, scratch.path())
            && plan.jobs.iter().any(|job| recognize(job, mode).is_some())
        {
            return run(&clang, &plan, mode, notices);
        }
    }
    Err(clang.replace_process(&arguments))
}

fn take_mode(arguments: Vec<OsString>) -> Result<(Mode, Vec<OsString>)> {
    let (mut mode, mut deoptimizes, mut rest) = (Mode::KeepAll, false, Vec::new());
    for argument in arguments {
        // `-Xlinker --keep=…` is meant for someone else.
        let is_forwarded = rest
            .last()
            .is_some_and(|last: &OsString| last.as_encoded_bytes().starts_with(b"-X"));
        match argument.to_str() {
            _ if is_forwarded => rest.push(argument),
            Some("--deopt") => deoptimizes = true,
            Some("--keep=all") => mode = Mode::KeepAll,
            Some("--keep=none") => mode = Mode::KeepNone,
            Some(other) if other.starts_with("--keep=") => {
                bail!("unknown level `{other}`; the levels are all and none")
            }
            _ => rest.push(argument),
        }
    }
    if deoptimizes && mode == Mode::KeepNone {
        bail!("`--deopt` changes the machine code, so it cannot go with `--keep=none`");
    }
    Ok((if deoptimizes { Mode::Deopt } else { mode }, rest))
}

/// Without `-g` there is nothing to recover, but `--deopt` has been asked for in vain.
fn recognize(job: &Job, mode: Mode) -> Option<Result<Unit<'_>, String>> {
    Unit::recognize(job).filter(|_| mode == Mode::Deopt || has_variables(job))
}

/// The options that make clang's driver print or write something of its own.
const DRIVERS_OWN: [&str; 4] = ["-MJ", "-save-temps", "--save-temps", "-fproc-stat-report"];

fn first_with<'a>(arguments: &'a [OsString], prefixes: &[&str]) -> Option<&'a OsString> {
    let begins =
        |word: &OsString, prefix: &str| word.as_encoded_bytes().starts_with(prefix.as_bytes());
    (arguments.iter()).find(|word| prefixes.iter().any(|prefix| begins(word, prefix)))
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
fn run(clang: &Clang, plan: &Schedule, mode: Mode, notices: Notices) -> Result<ExitCode> {
    io::stderr().write_all(&plan.warnings)?;
    let mut failure = None;
    for job in &plan.jobs {
        if failure.is_some() && !job.is_clang() {
            continue;
        }
        let code = match recognize(job, mode) {
            Some(Ok(unit)) => run_unit(job, &unit, mode, notices)?,
            Some(Err(cause)) => {
                notices.fall_back(job.input(), &Failure::Complaint(cause));
                run_job(job)?
            }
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

fn run_unit(job: &Job, unit: &Unit, mode: Mode, notices: Notices) -> Result<u8> {
    let front_end = unit.front_end(mode).stdin(Stdio::inherit()).output();
    let Some(front_end) = front_end.ok().filter(|own| own.status.success()) else {
        return run_job(job);
    };
    let Err(failure) = unit.finish(&front_end.stdout, mode) else {
        io::stderr().write_all(&front_end.stderr)?;
        if unit.turns_lto_off() {
            notices.turn_lto_off(job.input());
        }
        return Ok(0);
    };
    let code = run_job(job)?;
    if code == 0 {
        notices.fall_back(job.input(), &failure);
    }
    Ok(code)
}

fn run_job(job: &Job) -> Result<u8> {
    let status = job.command().status();
    let status = status.with_context(|| format!("cannot run {}", job.program().display()))?;
    Ok(status.code().map_or(1, |code| code as u8))
}
