//! One repetition's processes. Each is run once, however many rows read a figure from it.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use alacarte_corpus::process::{Outcome, observe};
use alacarte_corpus::{Level, Program, STEADY_STATE_VARIABLE, Workload, steady_state, tools};
use anyhow::{Context, Result, ensure};
use tempfile::TempDir;

use crate::large_function;

/// A way from unoptimized bitcode to a result.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Contender {
    Alacarte,
    Clang(Level),
    Lli,
}

/// The costs of one run.
#[derive(Clone, Copy)]
pub struct Run {
    /// For clang, this includes the build.
    pub elapsed: Duration,
    pub steady_state: Option<Duration>,
    pub peak_bytes: u64,
}

pub struct Session {
    alacarte: PathBuf,
    programs: Vec<Program>,
    scratch: TempDir,
    build_times: HashMap<PathBuf, Duration>,
    runs: HashMap<(Contender, Program, Workload), Run>,
    generated_maps: HashMap<usize, Run>,
    instant_costs: HashMap<PathBuf, serde_json::Value>,
    /// Hashes, not the bytes: a child's peak memory is never reported as less than this process's.
    outputs: HashMap<(Program, Workload), u64>,
}

impl Contender {
    pub fn name(self) -> &'static str {
        match self {
            Self::Alacarte => "alacarte",
            Self::Clang(Level::O0) => "clang -O0",
            Self::Clang(Level::O2) => "clang -O2",
            Self::Lli => "lli -O0",
        }
    }
}

impl Session {
    pub fn new(alacarte: PathBuf, programs: Vec<Program>) -> Result<Self> {
        // SAFETY: this only makes orphans below this process its own children.
        unsafe { libc::prctl(libc::PR_SET_CHILD_SUBREAPER, 1) };
        Ok(Self {
            alacarte,
            programs,
            scratch: tempfile::tempdir()?,
            build_times: HashMap::new(),
            runs: HashMap::new(),
            generated_maps: HashMap::new(),
            instant_costs: HashMap::new(),
            outputs: HashMap::new(),
        })
    }

    /// Those of `programs` that the user asked for.
    pub fn selected(&self, programs: &[Program]) -> Vec<Program> {
        let mut selected = self.programs.clone();
        selected.retain(|program| programs.contains(program));
        selected
    }

    /// Runs a workload, and fails if the output is not what the other contenders gave.
    pub fn run(
        &mut self,
        contender: Contender,
        program: Program,
        workload: Workload,
    ) -> Result<Run> {
        if let Some(&run) = self.runs.get(&(contender, program, workload)) {
            return Ok(run);
        }
        let (mut command, build_time) = self.prepare(contender, program)?;
        command.args(program.arguments(workload));
        let outcome = finish(command.env(STEADY_STATE_VARIABLE, "1"))?;

        let mut hasher = DefaultHasher::new();
        outcome.stdout.hash(&mut hasher);
        let first = self
            .outputs
            .entry((program, workload))
            .or_insert(hasher.finish());
        ensure!(
            *first == hasher.finish(),
            "{command:?} prints something else than its peers"
        );

        let mut run = Run::from(&outcome);
        run.elapsed += build_time;
        run.peak_bytes += peak_of_orphans();
        self.runs.insert((contender, program, workload), run);
        Ok(run)
    }

    /// The length of the `link` event in the trace of the short workload.
    pub fn link_seconds(&self, program: Program) -> Result<f64> {
        let mut command = Command::new(&self.alacarte);
        command.args(["run", "--trace"]);
        command.arg(program.bitcode(Level::O2)?).arg("--");
        let trace = finish(command.args(program.arguments(Workload::Short)))?.stderr;
        // The next run must not be charged with this one's compiler.
        peak_of_orphans();
        let trace = String::from_utf8_lossy(&trace);
        let event = trace.lines().find(|line| line.contains("] link "));
        let length = event.and_then(|line| line.strip_suffix(" ms")?.rsplit(' ').next());
        Ok(length.context("the trace has no link")?.parse::<f64>()? / 1000.0)
    }

    /// Runs `alacarte map` for its JSON.
    pub fn map(&self, bitcode: &Path) -> Result<Outcome> {
        let mut command = Command::new(&self.alacarte);
        finish(command.arg("map").arg(bitcode).args(["--format", "json"]))
    }

    /// Maps a generated function with this many sections. Making its bitcode is not timed.
    pub fn map_generated(&mut self, sections: usize) -> Result<Run> {
        if let Some(&run) = self.generated_maps.get(&sections) {
            return Ok(run);
        }
        let run = Run::from(&self.map(&self.generate(sections)?)?);
        self.generated_maps.insert(sections, run);
        Ok(run)
    }

    /// The bitcode of a function with this many sections.
    pub fn generate(&self, sections: usize) -> Result<PathBuf> {
        let source = self.scratch.path().join(format!("generated_{sections}.c"));
        let bitcode = source.with_extension("bc");
        if !bitcode.exists() {
            fs::write(&source, large_function::source(sections))?;
            let mut clang = Command::new(tools::CLANG);
            clang.args(Level::O2.unoptimized_ir_flags());
            tools::run(clang.arg(source).arg("-o").arg(&bitcode))?;
        }
        Ok(bitcode)
    }

    /// One of the figures that `instant-costs` gives for a file.
    pub fn instant_cost(&mut self, bitcode: &Path, key: &str) -> Result<f64> {
        if !self.instant_costs.contains_key(bitcode) {
            let json = run_helper("instant-costs", bitcode.as_os_str())?;
            self.instant_costs
                .insert(bitcode.to_owned(), serde_json::from_slice(&json)?);
        }
        (self.instant_costs[bitcode][key].as_f64())
            .with_context(|| format!("instant-costs gave no {key}"))
    }

    /// The command that takes the program's arguments, and how long it took to build.
    fn prepare(&mut self, contender: Contender, program: Program) -> Result<(Command, Duration)> {
        let bitcode = program.bitcode(Level::O2)?;
        let mut command;
        match contender {
            Contender::Alacarte => {
                command = Command::new(&self.alacarte);
                command.arg("run").arg(bitcode).arg("--");
            }
            Contender::Lli => {
                // It ignores `always_inline`, and libstdc++ has no copy of some such functions.
                let inlined = self.scratch.path().join(format!("{program}.bc"));
                let mut clang = Command::new(tools::CLANG);
                clang.args(["-O0", "-c", "-emit-llvm", "-o"]);
                tools::run(clang.arg(&inlined).arg(bitcode))?;
                command = Command::new(tools::LLI);
                command.arg("-O0").arg(inlined);
            }
            Contender::Clang(level) => {
                let executable = self
                    .scratch
                    .path()
                    .join(format!("{program}{}", level.flag()));
                if !self.build_times.contains_key(&executable) {
                    let mut clang = tools::clang_build(level, [bitcode], &executable);
                    let build = finish(clang.args(program.is_cxx().then_some("-lstdc++")))?;
                    self.build_times.insert(executable.clone(), build.elapsed);
                }
                return Ok((Command::new(&executable), self.build_times[&executable]));
            }
        }
        Ok((command, Duration::ZERO))
    }
}

impl From<&Outcome> for Run {
    fn from(outcome: &Outcome) -> Self {
        Self {
            elapsed: outcome.elapsed,
            steady_state: steady_state(&outcome.stderr),
            peak_bytes: outcome.peak_bytes,
        }
    }
}

/// Some timings are another program's, since LLVM in this one would count in each child's peak memory.
pub fn run_helper(name: &str, argument: &OsStr) -> Result<Vec<u8>> {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(env!("CARGO_MANIFEST_DIR"));
    cargo.args(["run", "--bin", name]);
    cargo.args((!cfg!(debug_assertions)).then_some("--release"));
    tools::run(cargo.arg("--").arg(argument))
}

/// Waits for the compiler of `alacarte run`, which is no child of the program.
fn peak_of_orphans() -> u64 {
    // SAFETY: zeros are a valid `rusage`, which the call fills in.
    let next = || unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        (libc::wait4(-1, std::ptr::null_mut(), 0, &mut usage) > 0)
            .then_some(usage.ru_maxrss as u64 * 1024)
    };
    std::iter::from_fn(next).sum()
}

fn finish(command: &mut Command) -> Result<Outcome> {
    let outcome = observe(command, b"")?;
    outcome.succeeded().with_context(|| format!("{command:?}"))
}
