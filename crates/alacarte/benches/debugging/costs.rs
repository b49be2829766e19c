//! Building and timing. Times are CPU times, which other load on the machine disturbs least.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use alacarte_corpus::{Sources, tools};
use anyhow::Result;
use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;
use object::{Object, ObjectSection};

/// A compiler with its flags, and the executable that it makes.
pub struct Build {
    pub command: Vec<&'static str>,
    pub executable: PathBuf,
}

/// Makes each build as a makefile would, one process a file, and returns the times to compile.
/// The builds take turns, so that a slow spell of the machine hits all alike.
pub fn compile(builds: &[Build], sources: &Sources) -> Result<Vec<Duration>> {
    let object = |build: &Build, index| build.executable.with_extension(format!("{index}.o"));
    let mut times = vec![Duration::ZERO; builds.len()];
    for (index, file) in sources.files.iter().enumerate() {
        for (build, total) in builds.iter().zip(&mut times) {
            let mut compiler = build.compiler();
            compiler
                .args(&sources.flags)
                .arg("-c")
                .arg(file)
                .arg("-o")
                .arg(object(build, index));
            *total += cpu_time(&mut compiler)?.0;
        }
    }
    for build in builds {
        let objects = (0..sources.files.len()).map(|index| object(build, index));
        tools::run(
            build
                .compiler()
                .args(objects)
                .args(["-Wl,--as-needed", "-lstdc++", "-lm", "-o"])
                .arg(&build.executable),
        )?;
    }
    Ok(times)
}

/// The shortest of `rounds` runs of each build. All must print what the first prints.
pub fn run(builds: &[Build], arguments: &[String], rounds: u32) -> Result<Vec<Duration>> {
    let mut times = vec![Duration::MAX; builds.len()];
    let mut expected = None;
    for _ in 0..rounds {
        for (build, best) in builds.iter().zip(&mut times) {
            let (time, output) = cpu_time(Command::new(&build.executable).args(arguments))?;
            let same = *expected.get_or_insert_with(|| output.clone()) == output;
            anyhow::ensure!(same, "{} prints something else", build.executable.display());
            *best = time.min(*best);
        }
    }
    Ok(times)
}

/// The bytes of machine code, and of the whole file.
pub fn sizes(executable: &Path) -> Result<(u64, u64)> {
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

fn cpu_time(command: &mut Command) -> Result<(Duration, Vec<u8>)> {
    let spent = || -> Result<Duration> {
        let usage = getrusage(UsageWho::RUSAGE_CHILDREN)?;
        let microseconds = (usage.user_time() + usage.system_time()).num_microseconds();
        Ok(Duration::from_micros(microseconds.try_into()?))
    };
    let before = spent()?;
    let output = tools::run(command)?;
    Ok((spent()? - before, output))
}
