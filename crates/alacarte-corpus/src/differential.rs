//! Holds `alacarte` to what a native build of the same program does.

use std::ffi::OsString;
use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;

use crate::deopt::fire_each;
use crate::process::{Outcome, observe_within};

/// A run that takes this long is taken to hang. It is far beyond any that works, on any machine.
const HANG: Duration = Duration::from_secs(600);

/// A way to execute a program with `alacarte`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// `run --tier`, with this value.
    Tier(&'static str),
    /// `run --osr eager`.
    Eager,
    /// `run --trace`, whose standard error is not the program's alone.
    Trace,
    /// `run --osr random`, with this seed.
    Random(u64),
    Verify,
    /// The same two with `--passes O2`.
    RandomO2(u64),
    VerifyO2,
    /// Built by `cc --deopt`, with each safepoint fired in turn.
    Deopt,
}

/// A program and what it is given.
#[derive(Clone, Debug)]
pub struct Invocation {
    /// Files and flags for `alacarte`.
    pub inputs: Vec<OsString>,
    pub arguments: Vec<String>,
    pub stdin: Vec<u8>,
    /// A command that sets the scene and then starts its arguments.
    pub wrapper: Vec<String>,
}

/// A run of `alacarte` that agreed with the native one.
#[derive(Debug)]
pub struct Agreement {
    pub outcome: Outcome,
    mode: Mode,
    statistics: Option<Statistics>,
}

/// What `--stats` writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
pub struct Statistics {
    pub schema: u32,
    pub transitions: Transitions,
    pub points: Option<Points>,
    /// The transitions of the tiered JIT within `verify`.
    pub eager: Option<Transitions>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
pub struct Transitions {
    pub up: u64,
    pub down: u64,
    #[serde(default)]
    pub inlined: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
pub struct Points {
    pub reached: u64,
    pub fired: u64,
    pub exits: u64,
    /// Of safepoints: those of three frames or more, and those in landing pads.
    #[serde(default)]
    pub deep: u64,
    #[serde(default)]
    pub unwinding: u64,
}

impl Invocation {
    /// An invocation with nothing on standard input.
    pub fn new(inputs: Vec<OsString>, arguments: Vec<String>) -> Self {
        Self {
            inputs,
            arguments,
            stdin: Vec::new(),
            wrapper: Vec::new(),
        }
    }

    /// Runs a native build, or gives `None` if that takes longer than `limit`.
    pub fn run_native_within(&self, limit: Duration, executable: &Path) -> Result<Option<Outcome>> {
        let mut command = Command::new(executable);
        self.observe(limit, command.args(&self.arguments))
    }

    pub fn run_native(&self, executable: &Path) -> Result<Outcome> {
        let outcome = self.run_native_within(HANG, executable)?;
        outcome.with_context(|| format!("{} hangs", executable.display()))
    }

    /// Executes the program in `mode`, and fails unless it does what `native` did. `alacarte` is the
    /// start of the command line. The error names the whole of it.
    pub fn check(&self, mut alacarte: Command, mode: Mode, native: &Outcome) -> Result<Agreement> {
        match mode {
            Mode::Tier(tier) => alacarte.args(["run", "--tier", tier]),
            Mode::Eager => alacarte.args(["run", "--osr=eager"]),
            Mode::Trace => alacarte.args(["run", "--trace"]),
            Mode::Random(seed) => alacarte.args(["run", "--osr=random", &format!("--seed={seed}")]),
            Mode::Verify => alacarte.arg("verify"),
            Mode::RandomO2(seed) => alacarte.args([
                "run",
                "--osr=random",
                "--passes=O2",
                &format!("--seed={seed}"),
            ]),
            Mode::VerifyO2 => alacarte.args(["verify", "--passes=O2"]),
            Mode::Deopt => return self.check_deopt(alacarte, native),
        };
        let statistics = tempfile::NamedTempFile::new()?;
        alacarte.args(&self.inputs);
        alacarte.arg("--stats").arg(statistics.path());
        alacarte.arg("--").args(&self.arguments);

        let judge = || {
            let outcome = self.observe(HANG, &alacarte)?.context("it hangs")?;
            compare(mode, &outcome, native)?;
            let json = fs::read(statistics.path())?;
            let statistics = (!json.is_empty()).then(|| serde_json::from_slice(&json));
            let statistics = statistics.transpose().context("malformed statistics")?;
            anyhow::Ok(Agreement {
                outcome,
                mode,
                statistics,
            })
        };
        judge().with_context(|| format!("{alacarte:?}"))
    }

    fn check_deopt(&self, alacarte: Command, native: &Outcome) -> Result<Agreement> {
        let mut latest = None;
        let down = fire_each(alacarte, &self.inputs, &mut |command| {
            let outcome = self.observe(HANG, command.args(&self.arguments))?;
            let outcome = latest.insert(outcome.context("it hangs")?);
            compare(Mode::Deopt, outcome, native).with_context(|| format!("{command:?}"))
        })?;
        let statistics = Statistics {
            schema: 1,
            transitions: Transitions {
                up: 0,
                down,
                inlined: 0,
            },
            points: None,
            eager: None,
        };
        Ok(Agreement {
            outcome: latest.context("it never ran")?,
            mode: Mode::Deopt,
            statistics: Some(statistics),
        })
    }

    fn observe(&self, limit: Duration, command: &Command) -> Result<Option<Outcome>> {
        let Some((wrapper, options)) = self.wrapper.split_first() else {
            return observe_within(limit, command, &self.stdin);
        };
        let mut wrapped = Command::new(wrapper);
        wrapped
            .args(options)
            .arg(command.get_program())
            .args(command.get_args());
        observe_within(limit, &wrapped, &self.stdin)
    }
}

impl Agreement {
    /// The statistics, which are missing only if the program ended by `_exit` or a signal.
    pub fn statistics(&self) -> Result<Statistics> {
        let statistics = self.statistics.context("no statistics were written")?;
        ensure!(statistics.schema == 1, "unknown schema: {statistics:?}");
        Ok(statistics)
    }

    /// Fails unless the run made the transitions that its mode is for. Without them agreement says
    /// little. Whether `--osr hot` makes any depends on the time that it takes to compile.
    pub fn made_transitions(&self) -> Result<()> {
        let statistics = self.statistics()?;
        let Transitions { up, down, .. } = statistics.transitions;
        let is_enough = match self.mode {
            Mode::Tier(_) | Mode::Trace => true,
            Mode::Eager => up > 0,
            Mode::Random(_) => up > 0 && down > 0,
            Mode::RandomO2(_) | Mode::Deopt => down > 0,
            Mode::VerifyO2 => (statistics.points).is_some_and(|points| {
                points.fired > 0 && 100 * points.fired >= 99 * points.reached
            }),
            Mode::Verify => {
                (up > 0 && down > 0)
                    && statistics.points.is_some_and(|points| points.exits > 0)
                    && statistics.eager.is_some_and(|eager| eager.up > 0)
            }
        };
        ensure!(
            is_enough,
            "too few transitions for {:?}: {statistics:?}",
            self.mode
        );
        Ok(())
    }
}

fn compare(mode: Mode, actual: &Outcome, native: &Outcome) -> Result<()> {
    if matches!(mode, Mode::Verify | Mode::VerifyO2) {
        // It makes its own comparison, and its exit status is the verdict.
        ensure!(actual.status.success(), "{}", actual.ending());
        return Ok(());
    }
    let ending = |outcome: &Outcome| (outcome.status.code(), outcome.status.signal());
    ensure!(
        ending(actual) == ending(native),
        "the native build ends with {}, but this with {}",
        native.status,
        actual.ending()
    );
    compare_bytes("standard output", &actual.stdout, &native.stdout)?;
    if mode != Mode::Trace {
        compare_bytes("standard error", &actual.stderr, &native.stderr)?;
    }
    Ok(())
}

fn compare_bytes(stream: &str, actual: &[u8], native: &[u8]) -> Result<()> {
    if actual == native {
        return Ok(());
    }
    let common = actual
        .iter()
        .zip(native)
        .take_while(|(a, b)| a == b)
        .count();
    let around = |bytes: &[u8]| {
        let window = common.saturating_sub(60)..bytes.len().min(common + 200);
        bytes[window].escape_ascii().to_string()
    };
    bail!(
        "{stream} differs at byte {common}\n  native: {}\n  actual: {}",
        around(native),
        around(actual)
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::process::observe;

    fn shell(script: &str) -> Outcome {
        observe(Command::new("sh").args(["-c", script]), b"").unwrap()
    }

    #[track_caller]
    fn check(actual: &str, native: &str, complaint: &str) {
        let verdict = compare(Mode::Tier("auto"), &shell(actual), &shell(native));
        let message = verdict.unwrap_err().to_string();
        assert!(message.contains(complaint), "{message}");
    }

    #[test]
    fn every_kind_of_difference_is_caught() {
        check("echo abc", "echo abd", "standard output differs at byte 2");
        check(
            "printf ab",
            "printf abc",
            "standard output differs at byte 2",
        );
        check("echo noise >&2", "true", "standard error differs at byte 0");
        check("exit 3", "exit 4", "the native build ends with");
        check(
            "kill -TERM $$",
            "kill -HUP $$",
            "the native build ends with",
        );
    }
}
