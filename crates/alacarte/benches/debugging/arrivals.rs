//! What gdb shows at the first arrival at each source line.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

/// A file's name, without its folder, and a line number.
pub type Line = (String, u64);

/// One stop of the debugger.
pub struct Arrival {
    pub line: Line,
    pub address: u64,
    /// The text that gdb prints for each visible local and argument.
    pub variables: BTreeMap<String, String>,
}

pub const PLAIN_GDB: &[&str] = &["gdb"];

/// The time that gdb takes grows with the square of the number of breakpoints.
const BREAKPOINTS_PER_RUN: usize = 400;
const SEPARATOR: &str = "@arrival\n";

/// Runs `executable` with a temporary breakpoint on each of `lines`. An arrival belongs to the line
/// that gdb reports, so a breakpoint that gdb moves to another line does not count for its own.
pub fn first_arrivals<'a>(
    gdb: &[&str],
    executable: &Path,
    arguments: &[String],
    lines: impl IntoIterator<Item = &'a Line>,
) -> Result<Vec<Arrival>> {
    let lines: Vec<_> = lines.into_iter().collect();
    let mut first = BTreeMap::new();
    for batch in lines.chunks(BREAKPOINTS_PER_RUN) {
        let text = run_gdb(gdb, executable, arguments, batch)?;
        let arrivals = text.split(SEPARATOR).skip(1).filter_map(parse);
        for arrival in arrivals.filter(|arrival| batch.contains(&&arrival.line)) {
            first.entry(arrival.line.clone()).or_insert(arrival);
        }
    }
    Ok(first.into_values().collect())
}

fn run_gdb(
    gdb: &[&str],
    executable: &Path,
    arguments: &[String],
    lines: &[&Line],
) -> Result<String> {
    let script = executable.with_extension("gdb");
    fs::write(&script, commands(lines))?;
    let output = Command::new(gdb[0])
        .args(&gdb[1..])
        .args(["-nx", "-batch", "-x"])
        .arg(&script)
        .arg("--args")
        .arg(executable)
        .args(arguments)
        .stdin(Stdio::null())
        .output()
        .context("cannot start gdb")?;
    let text = String::from_utf8_lossy(&output.stdout);
    ensure!(
        output.status.success() && text.contains("exited normally"),
        "{} did not finish under gdb:\n{}",
        executable.display(),
        String::from_utf8_lossy(&output.stderr)
    );
    Ok(text.into_owned())
}

fn commands(lines: &[&Line]) -> String {
    let mut script = String::from(
        "set breakpoint pending on\n\
         set breakpoint always-inserted on\n\
         set filename-display basename\n\
         set print frame-arguments none\n\
         set print frame-info location-and-address\n\
         set print max-depth 0\n\
         set print elements 1\n\
         set inferior-tty /dev/null\n",
    );
    for (file, number) in lines {
        let _ = writeln!(script, "tbreak -source '{file}' -line {number}");
    }
    let separator = SEPARATOR.escape_default();
    script
        + &format!(
            "run\n\
             while $_isvoid($_exitcode)\n\
             echo {separator}\n\
             printf \"%lu\\n\", $pc\n\
             frame\n\
             info locals\n\
             info args\n\
             continue\n\
             end\n"
        )
}

fn parse(stop: &str) -> Option<Arrival> {
    let mut rows = stop.lines();
    let address = rows.next()?.parse().ok()?;
    let (file, number) = rows.next()?.rsplit_once(" at ")?.1.rsplit_once(':')?;
    let mut variables = BTreeMap::new();
    for (name, value) in rows.filter_map(|row| row.split_once(" = ")) {
        // The innermost of several variables with one name comes first.
        variables
            .entry(name.to_owned())
            .or_insert_with(|| value.to_owned());
    }
    Some(Arrival {
        line: (file.to_owned(), number.parse().ok()?),
        address,
        variables,
    })
}
