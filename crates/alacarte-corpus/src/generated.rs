//! Differential tests on generated programs.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use anyhow::Result;

use crate::differential::{Invocation, Mode};
use crate::locations::own;
use crate::{Level, exceptions, tools};

/// Where Debian's `libcsmith-dev` puts the headers that every generated program includes.
const CSMITH_HEADERS: &str = "/usr/include/csmith";

/// Nearly every generated program ends within milliseconds or not at all.
const NATIVE_LIMIT: Duration = Duration::from_secs(1);

#[derive(Clone, Copy)]
pub enum Generator {
    Csmith,
    /// Our own, for C++.
    Exceptions,
}

/// What became of one seed.
#[derive(Debug)]
pub enum Verdict {
    Agrees,
    /// The native build ran for too long, so there is nothing to compare with.
    Skipped,
    /// The error names the command and the difference.
    Differs(anyhow::Error),
}

/// Every mode of `run` and of `verify`.
pub fn all_modes(seed: u64) -> Vec<Mode> {
    let tiers = ["auto", "base", "opt"].map(Mode::Tier);
    let others = [
        Mode::Eager,
        Mode::Random(seed),
        Mode::Verify,
        Mode::RandomO2(seed),
        Mode::VerifyO2,
        Mode::Deopt,
    ];
    [&tiers[..], &others].concat()
}

/// Generates the program of `seed` in `folder`, and compares each of `modes` with its native build.
/// An error means that the comparison itself could not be made.
pub fn check(
    alacarte: &Path,
    generator: Generator,
    seed: u64,
    modes: &[Mode],
    folder: &Path,
) -> Result<Verdict> {
    let (source, headers) = match generator {
        Generator::Csmith => (run_csmith(seed, folder)?, CSMITH_HEADERS.into()),
        Generator::Exceptions => {
            let source = folder.join(format!("seed_{seed}.cpp"));
            std::fs::write(&source, exceptions::program(seed))?;
            (source, own("programs"))
        }
    };
    let executable = source.with_extension("");
    // The argument makes csmith's program print its checksum after each variable, to locate a difference.
    let invocation = Invocation::new(
        vec!["-I".into(), headers.into(), source.into()],
        vec!["1".into()],
    );
    tools::run(&mut tools::clang_build(
        Level::O0,
        &invocation.inputs,
        &executable,
    ))?;
    let Some(native) = invocation.run_native_within(NATIVE_LIMIT, &executable)? else {
        return Ok(Verdict::Skipped);
    };

    let difference = modes.iter().find_map(|&mode| {
        let agreement = invocation.check(Command::new(alacarte), mode, &native);
        agreement
            .and_then(|agreement| agreement.made_transitions())
            .err()
    });
    Ok(difference.map_or(Verdict::Agrees, Verdict::Differs))
}

fn run_csmith(seed: u64, folder: &Path) -> Result<PathBuf> {
    let name = format!("seed_{seed}.c");
    // csmith leaves a file of its own in the working directory.
    let mut csmith = Command::new("csmith");
    csmith.current_dir(folder);
    tools::run(csmith.args(["--seed", &seed.to_string(), "--output", &name]))?;
    Ok(folder.join(name))
}
