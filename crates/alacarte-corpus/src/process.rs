//! Runs a command to its end and records all that can be seen from outside.

use std::fs::File;
use std::io::{Read, Seek, Write};
use std::process::{Command, ExitStatus};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use wait4::Wait4;

use crate::tools;

/// What a finished process did.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub status: ExitStatus,
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
    pub elapsed: Duration,
    /// The largest resident set of the process, or of any child that it waited for.
    pub peak_bytes: u64,
}

/// Runs `command` with `stdin` as its standard input.
pub fn observe(command: &mut Command, stdin: &[u8]) -> Result<Outcome> {
    // Files, unlike pipes, need no reader running beside the process that is being measured.
    let mut input = tempfile::tempfile()?;
    input.write_all(stdin)?;
    input.rewind()?;
    let (stdout, stderr) = (tempfile::tempfile()?, tempfile::tempfile()?);
    command.stdin(input);
    command.stdout(stdout.try_clone()?);
    command.stderr(stderr.try_clone()?);

    let start = Instant::now();
    let child = command.spawn();
    let child = child.with_context(|| tools::remedy(command.get_program().display()))?;
    let usage = child.wait4()?;
    Ok(Outcome {
        elapsed: start.elapsed(),
        status: usage.status,
        stdout: contents(stdout)?,
        stderr: contents(stderr)?,
        peak_bytes: usage.rusage.maxrss,
    })
}

/// Like [`observe`], but once `limit` has passed it kills the process, with all that it started, and
/// gives `None`. Only the program and its arguments are taken from `command`.
pub fn observe_within(limit: Duration, command: &Command, stdin: &[u8]) -> Result<Option<Outcome>> {
    let mut limited = Command::new("timeout");
    limited.args(["--signal=KILL", &limit.as_secs_f64().to_string()]);
    limited.arg(command.get_program()).args(command.get_args());
    let outcome = observe(&mut limited, stdin)?;
    let was_killed = outcome.status.code().is_none() && outcome.elapsed >= limit;
    Ok((!was_killed).then_some(outcome))
}

impl Outcome {
    /// This outcome, or an error that quotes standard error unless the process exited with 0.
    pub fn succeeded(self) -> Result<Self> {
        ensure!(self.status.success(), "{}", self.ending());
        Ok(self)
    }

    /// How the process ended, and what it said on standard error.
    pub fn ending(&self) -> String {
        let stderr = String::from_utf8_lossy(&self.stderr);
        format!("{}, with this on standard error:\n{stderr}", self.status)
    }
}

fn contents(mut file: File) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes)?;
    Ok(bytes)
}
