//! Asks a debugger what it shows at first arrivals. The scripts in `scripts/` do its side.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

/// The time that a debugger takes grows with the square of the number of breakpoints.
pub const BREAKPOINTS_PER_RUN: usize = 400;
const SCRIPTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/debugging/scripts");

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Debugger {
    Gdb,
    Lldb,
}

/// A program under a debugger.
#[derive(Clone, Copy)]
pub struct Probe<'a> {
    pub debugger: Debugger,
    /// Whether `alacarte gdb` or `alacarte lldb` starts the debugger.
    pub deoptimizes: bool,
    pub executable: &'a Path,
    pub arguments: &'a [String],
    pub environment: &'a [(&'a str, &'a str)],
}

#[derive(Serialize)]
pub struct Request<'a> {
    pub file: &'a str,
    pub line: u64,
    /// A hit of any of these is an arrival. Without them, the debugger breaks at the line.
    pub instructions: Option<Vec<Instruction>>,
    /// How many hits of the instructions to report. A line has only its first.
    pub arrivals: usize,
    /// The paths of the leaves to read. Without them, the script chooses.
    pub wanted: Option<BTreeSet<&'a str>>,
}

#[derive(Serialize)]
pub struct Instruction {
    pub address: u64,
    /// Where to read the leaves again, in the same frame.
    pub row_end: Option<u64>,
}

#[derive(Deserialize)]
pub struct Arrival {
    /// The file's name and the line that the debugger reports.
    pub line: (String, u64),
    /// The text of each leaf that the debugger can show, by its path.
    pub values: BTreeMap<String, String>,
    /// The same at the end of the row.
    pub after: BTreeMap<String, String>,
    /// How much the script has not chosen, by reason.
    pub left_out: BTreeMap<String, usize>,
}

#[derive(Serialize)]
struct Job<'a> {
    arguments: &'a [String],
    environment: &'a [(&'a str, &'a str)],
    requests: &'a [Request<'a>],
    answer: &'a Path,
}

impl Debugger {
    pub fn name(self) -> &'static str {
        match self {
            Self::Gdb => "gdb",
            Self::Lldb => "lldb",
        }
    }
}

impl Probe<'_> {
    /// The arrivals for each request, which are none if the program does not get there.
    pub fn arrivals(&self, mut requests: &[Request]) -> Result<Vec<Vec<Arrival>>> {
        let mut arrivals = Vec::new();
        while !requests.is_empty() {
            let mut breakpoints = 0;
            let fitting = requests.iter().take_while(|request| {
                breakpoints += request.instructions.as_ref().map_or(1, Vec::len);
                breakpoints <= BREAKPOINTS_PER_RUN
            });
            let (batch, rest) = requests.split_at(fitting.count().max(1));
            arrivals.extend(self.run(batch)?);
            requests = rest;
        }
        Ok(arrivals)
    }

    fn run(&self, requests: &[Request]) -> Result<Vec<Vec<Arrival>>> {
        let folder = tempfile::tempdir()?;
        let [job_file, answer] = ["job", "answer"].map(|name| folder.path().join(name));
        let job = Job {
            arguments: self.arguments,
            environment: self.environment,
            requests,
            answer: &answer,
        };
        fs::write(&job_file, serde_json::to_vec(&job)?)?;
        let name = self.debugger.name();
        let output = self
            .command()
            .env("PROBE_JOB", job_file)
            .output()
            .with_context(|| format!("cannot start {name}"))?;
        let answer = fs::read(answer).with_context(|| {
            let errors = String::from_utf8_lossy(match self.debugger {
                Debugger::Gdb => &output.stderr,
                Debugger::Lldb => &output.stdout,
            });
            let executable = self.executable.display();
            format!("{executable} did not finish under {name}:\n{errors}")
        })?;
        Ok(serde_json::from_slice(&answer)?)
    }

    fn command(&self) -> Command {
        let name = self.debugger.name();
        let (program, options, python) = match self.debugger {
            Debugger::Gdb => ("gdb", ["-nx", "-batch", "-ex"], "python"),
            Debugger::Lldb => ("lldb-22", ["--no-lldbinit", "--batch", "-o"], "script"),
        };
        let mut command = Command::new(program);
        if self.deoptimizes {
            command = Command::new(env!("CARGO_BIN_EXE_alacarte"));
            command.arg(name);
        }
        command
            .args(options)
            .arg(format!("{python} import probe_{name}; probe_{name}.main()"))
            .arg(self.executable)
            .env("PYTHONPATH", SCRIPTS)
            .env("PYTHONDONTWRITEBYTECODE", "1")
            .env("DEBUGINFOD_URLS", "")
            .stdin(Stdio::null());
        command
    }
}
