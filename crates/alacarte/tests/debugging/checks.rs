//! Each `// CHECK:` in `checks/` holds at the first arrival at its line, in gdb and in lldb.
//!
//! `// cc skips:` lists the lines of a program at which `cc` gives up its stop for speed.

use std::fs;
use std::path::Path;

use alacarte_corpus::files_in;

use crate::sessions::{Build, directives};
use crate::{ALACARTE, tests_folder};

#[test]
fn the_checks_hold_with_deopt() {
    for source in files_in(&tests_folder().join("checks")).unwrap() {
        check(&source, &Build::deopt(&source), &[]);
    }
}

#[test]
fn the_checks_hold_in_stock_debuggers() {
    for source in files_in(&tests_folder().join("checks")).unwrap() {
        let text = fs::read_to_string(&source).unwrap();
        let skipped: Vec<_> = directives(&text, "cc skips")
            .map(|line| line.parse().unwrap())
            .collect();
        check(
            &source,
            &Build::new(&source, &[ALACARTE, "cc", "-O2"]),
            &skipped,
        );
    }
}

/// Each line that has a `// CHECK:`, with its conditions.
fn checks(source: &Path) -> Vec<(usize, Vec<String>)> {
    let text = fs::read_to_string(source).unwrap();
    let conditions = |(row, line): (&str, usize)| {
        Some((
            line,
            row.split_once("// CHECK: ")?
                .1
                .split("; ")
                .map(String::from)
                .collect(),
        ))
    };
    text.lines().zip(1..).filter_map(conditions).collect()
}

fn check(source: &Path, build: &Build, skipped: &[usize]) {
    let (name, mut checks) = (source.file_name().unwrap().display(), checks(source));
    checks.retain(|(line, _)| !skipped.contains(line));
    for (debugger, truth) in [("gdb", ") = 1"), ("lldb", "true")] {
        let mut commands = Vec::new();
        for (line, conditions) in &checks {
            commands.push(format!("tbreak {name}:{line}"));
            commands.push(
                if commands.len() == 1 {
                    "run"
                } else {
                    "continue"
                }
                .to_owned(),
            );
            commands.extend(conditions.iter().map(|condition| match debugger {
                "gdb" => format!("printf \"(holds) = %d\\n\", {condition}"),
                _ => format!("expression (bool)({condition})"),
            }));
        }
        let transcript = build.debug(debugger, "./program", commands.iter().map(String::as_str));
        let held = transcript
            .lines()
            .filter(|row| row.ends_with(truth))
            .count();
        let count: usize = checks.iter().map(|(_, conditions)| conditions.len()).sum();
        assert!(count > 0 && held == count, "{name}:\n{transcript}");
    }
}
