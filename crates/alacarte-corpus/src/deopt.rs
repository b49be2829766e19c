//! Builds a program with `alacarte cc --deopt`, and fires its safepoints without a debugger.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};

use crate::locations::own;
use crate::{Binary, Level, Sources, tools};

/// Builds `inputs` with the start of a command line that is `alacarte`. Then calls `run` with
/// commands that run the program: first all in base, and then until each safepoint that it reaches
/// has fired once. Returns how many have.
pub(crate) fn fire_each(
    mut alacarte: Command,
    inputs: &[std::ffi::OsString],
    run: &mut dyn FnMut(&mut Command) -> Result<()>,
) -> Result<u64> {
    let folder = tempfile::tempdir()?;
    let [executable, record] = ["program", "fired"].map(|name| folder.path().join(name));
    let stand_in = Sources::new("fire", own("support").join("fire.c")).binary(Binary::Object)?;
    let plain = tools::clang_build(Level::O2, inputs, &executable);
    alacarte
        .args(["cc", "-g", "--deopt"])
        .arg(stand_in)
        .args(plain.get_args());
    let built = crate::process::observe(&mut alacarte, b"")?.succeeded()?;
    let notices = String::from_utf8_lossy(&built.stderr);
    ensure!(!notices.contains("alacarte: "), "{notices}");

    run(&mut Command::new(&executable))?;
    let mut count = 0;
    loop {
        let mut setting = std::ffi::OsString::from("FIRED=");
        setting.push(&record);
        run(Command::new("env").arg(setting).arg(&executable))?;
        if std::mem::replace(&mut count, fired(&record)) == count {
            return Ok(count);
        }
    }
}

fn fired(record: &Path) -> u64 {
    let marks = fs::read(record).unwrap_or_default();
    marks.iter().filter(|&&mark| mark == b'x').count() as u64
}
