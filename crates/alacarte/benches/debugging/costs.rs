//! Building and timing. Times are CPU times, which other load on the machine disturbs least.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use alacarte_corpus::process::{self, Outcome};
use alacarte_corpus::{Sources, tools};
use anyhow::{Context, Result, ensure};
use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;
use object::{Object, ObjectSection};

use super::reference::LINK_FLAGS;

/// A compiler with its flags, and the executable that it makes.
pub struct Build {
    pub command: Vec<&'static str>,
    pub executable: PathBuf,
}

#[derive(Clone, Default)]
pub struct Costs {
    pub run_time: Duration,
    pub compile_time: Duration,
    /// The most memory that the compiler takes for any one file.
    pub compiler_bytes: u64,
    pub code_bytes: u64,
    pub file_bytes: u64,
}

/// A run time is the shortest of `rounds`. All builds must print what the first prints.
pub fn measure(
    builds: &[Build],
    sources: &Sources,
    arguments: &[String],
    rounds: u32,
) -> Result<Vec<Costs>> {
    let mut costs = compile(builds, sources)?;
    let mut expected = None;
    for round in 0..rounds {
        for (build, costs) in builds.iter().zip(&mut costs) {
            let (time, outcome) = timed(Command::new(&build.executable).args(arguments))?;
            let same = *expected.get_or_insert_with(|| outcome.stdout.clone()) == outcome.stdout;
            ensure!(same, "{} prints something else", build.executable.display());
            if round == 0 || time < costs.run_time {
                costs.run_time = time;
            }
        }
    }
    Ok(costs)
}

/// Makes each build as a makefile would, one process a file. The builds take turns, so that a slow
/// spell of the machine hits all alike.
pub fn compile(builds: &[Build], sources: &Sources) -> Result<Vec<Costs>> {
    let object = |build: &Build, index| build.executable.with_extension(format!("{index}.o"));
    let mut costs = vec![Costs::default(); builds.len()];
    for (index, file) in sources.files.iter().enumerate() {
        for (build, costs) in builds.iter().zip(&mut costs) {
            let mut compiler = build.compiler();
            compiler
                .args(&sources.flags)
                .arg("-c")
                .arg(file)
                .arg("-o")
                .arg(object(build, index));
            let (time, outcome) = timed(&mut compiler)?;
            costs.compile_time += time;
            costs.compiler_bytes = costs.compiler_bytes.max(outcome.peak_bytes);
        }
    }
    for (build, costs) in builds.iter().zip(&mut costs) {
        let objects = (0..sources.files.len()).map(|index| object(build, index));
        let mut linker = build.compiler();
        linker.args(objects).args(LINK_FLAGS);
        tools::run(linker.arg("-o").arg(&build.executable))?;
        (costs.code_bytes, costs.file_bytes) = sizes(&build.executable)?;
    }
    Ok(costs)
}

/// The bytes of machine code, and of the whole file.
fn sizes(executable: &Path) -> Result<(u64, u64)> {
    let bytes = fs::read(executable)?;
    let code = object::File::parse(&*bytes)?
        .section_by_name(".text")
        .map_or(0, |text| text.size());
    Ok((code, bytes.len() as u64))
}

impl Build {
    fn compiler(&self) -> Command {
        let mut command = Command::new(self.command[0]);
        command.args(&self.command[1..]);
        command
    }
}

fn timed(command: &mut Command) -> Result<(Duration, Outcome)> {
    let spent = || -> Result<Duration> {
        let usage = getrusage(UsageWho::RUSAGE_CHILDREN)?;
        let microseconds = (usage.user_time() + usage.system_time()).num_microseconds();
        Ok(Duration::from_micros(microseconds.try_into()?))
    };
    let before = spent()?;
    let outcome = process::observe(command, b"")?.succeeded();
    let outcome = outcome.with_context(|| format!("{command:?} failed"))?;
    Ok((spent()? - before, outcome))
}
