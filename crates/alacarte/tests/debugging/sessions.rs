//! Drives gdb and lldb through the programs of `sessions/`, which `--deopt` has built.
//!
//! | Comment | Meaning |
//! |---|---|
//! | `gdb: A \| B`, `lldb: A \| B` | a session, whose transcript must be that of a build with `-O0` |
//! | `shows: A \| B` | the session on the line before must print these instead, in this order |
//! | `flags: WORDS` | for the compiler |
//! | `library: FILE` | is built as `plugin.so` |

use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use alacarte_corpus::process::observe_within;
use alacarte_corpus::tools::CLANG;
use regex::Regex;
use tempfile::{TempDir, tempdir};

use crate::{ALACARTE, output, tests_folder};

/// A program in a folder of its own.
pub struct Build {
    pub folder: TempDir,
    /// Whether debuggers are started through `alacarte`.
    pub has_script: bool,
}

pub fn directives<'a>(text: &'a str, key: &'a str) -> impl Iterator<Item = &'a str> {
    (text.lines()).filter_map(move |line| directive(line, key))
}

fn directive<'a>(line: &'a str, key: &str) -> Option<&'a str> {
    line.strip_prefix("// ")?
        .strip_prefix(key)?
        .strip_prefix(": ")
}

impl Build {
    pub fn deopt(source: &Path) -> Self {
        Self::new(source, &[ALACARTE, "cc", "--deopt", "-O2"])
    }

    pub fn new(source: &Path, compiler: &[&str]) -> Self {
        let (folder, text) = (tempdir().unwrap(), fs::read_to_string(source).unwrap());
        let compile = |file: &Path, flags: &[&str]| {
            let mut command = Command::new(compiler[0]);
            command.args(&compiler[1..]).arg("-g").arg(file).args(flags);
            command.args(directives(&text, "flags").flat_map(str::split_whitespace));
            let done = command.current_dir(&folder).output().unwrap();
            let said = String::from_utf8_lossy(&done.stderr);
            assert!(
                done.status.success() && !said.contains("alacarte: "),
                "{said}"
            );
        };
        compile(source, &["-Wl,--as-needed", "-lstdc++", "-o", "program"]);
        for library in directives(&text, "library") {
            compile(
                &source.with_file_name(library),
                &["-fPIC", "-shared", "-o", "plugin.so"],
            );
        }
        Self {
            folder,
            has_script: compiler.contains(&"--deopt"),
        }
    }

    /// `debugger` is `gdb` or `lldb`.
    pub fn debug<'a>(
        &self,
        debugger: &str,
        target: &str,
        commands: impl IntoIterator<Item = &'a str>,
    ) -> String {
        let mut command = Command::new("sh");
        command.args(["-c", "cd \"$0\" && DEBUGINFOD_URLS= exec \"$@\" 2>&1"]);
        command.arg(self.folder.path());
        match (self.has_script, debugger) {
            (true, _) => command.args([ALACARTE, debugger]),
            (false, "gdb") => command.arg("gdb"),
            (false, _) => command.arg("lldb-22"),
        };
        if debugger == "gdb" {
            command.args(["-nx", "-batch", "-iex", "set auto-load safe-path /"]);
            command.args(commands.into_iter().flat_map(|text| ["-ex", text]));
        } else {
            let settings = [
                // Containers often forbid turning off address randomization, which lldb takes for an error.
                "settings set target.disable-aslr false",
                "settings set interpreter.stop-command-source-on-error false",
                "settings set stop-line-count-before 0",
                "settings set stop-line-count-after 0",
            ];
            command.args(["--no-lldbinit", "--batch"]);
            command.args(settings.into_iter().flat_map(|text| ["-O", text]));
            command.args(commands.into_iter().flat_map(|text| ["-o", text]));
        }
        command.args(target.split(' '));
        let outcome = observe_within(Duration::from_secs(600), &command, b"").unwrap();
        let transcript =
            String::from_utf8_lossy(&outcome.expect("the debugger hangs").stdout).into_owned();
        assert!(
            !transcript.contains("Python Exception") && !transcript.contains("Traceback"),
            "{transcript}"
        );
        transcript.replace(&*self.folder.path().to_string_lossy(), ".")
    }

    pub fn run(&self) -> String {
        output(Command::new(self.folder.path().join("program")).current_dir(&self.folder))
    }
}

#[track_caller]
pub fn assert_shows<'a>(transcript: &str, texts: impl IntoIterator<Item = &'a str>) {
    let mut rest = transcript;
    for text in texts {
        let (_, after) =
            (rest.split_once(text)).unwrap_or_else(|| panic!("no `{text}` in:\n{transcript}"));
        rest = after;
    }
}

/// Leaves out addresses, numbers of breakpoints and processes, and what only optimized frames say.
fn essence(transcript: &str) -> Vec<String> {
    let rules = [
        (r"0x[0-9a-f]+( in )?|\w+@entry=| \[inlined\]", ""),
        (r"(?i)(breakpoint|process|LWP) \d+(\.\d+)?", "$1"),
        (r"(\.c|\.cpp)(:\d+):\d+", "$1$2"),
        (r"\(program`(\w+) at [^)]*\)", "$1"),
        (
            r"(?m)^(Breakpoint( at|:)|\(lldb\) script|Watchpoint created|\d+ locations? added|All breakpoints removed| +(declare|watchpoint spec|Watchpoint resources|#\d: addr)).*$",
            "",
        ),
    ];
    let mut text = transcript.to_owned();
    for (pattern, replacement) in rules {
        text = Regex::new(pattern)
            .unwrap()
            .replace_all(&text, replacement)
            .into_owned();
    }
    text.lines()
        .map(str::trim)
        .filter(|row| !row.is_empty())
        .map(String::from)
        .collect()
}

fn check(name: &str) {
    let source = tests_folder().join("sessions").join(name);
    let (text, ours) = (fs::read_to_string(&source).unwrap(), Build::deopt(&source));
    let unoptimized = std::cell::LazyCell::new(|| Build::new(&source, &[CLANG, "-O0"]));
    for debugger in ["gdb", "lldb"] {
        let pairs = text.lines().zip(text.lines().skip(1));
        let sessions: Vec<_> = pairs
            .filter_map(|(own, next)| Some((directive(own, debugger)?, next)))
            .collect();
        assert!(!sessions.is_empty());
        for (commands, next) in sessions {
            let transcript = ours.debug(debugger, "./program", commands.split(" | "));
            if let Some(texts) = directive(next, "shows") {
                assert_shows(&transcript, texts.split(" | "));
                continue;
            }
            let expected = unoptimized.debug(debugger, "./program", commands.split(" | "));
            assert!(
                expected.contains("exited"),
                "the session is wrong:\n{expected}"
            );
            assert_eq!(
                essence(&transcript),
                essence(&expected),
                "{commands}\n{transcript}"
            );
        }
    }
}

#[test]
fn a_spinning_frame_stops_and_can_be_changed() {
    check("spin.c");
}

#[test]
fn an_interrupted_loop_misses_no_breakpoint() {
    check("rounds.c");
}

#[test]
fn steps_are_those_of_unoptimized_code() {
    check("stepping.c");
}

#[test]
fn objects_and_exceptions_are_as_in_unoptimized_code() {
    check("objects.cpp");
}

#[test]
fn the_rest_stays_optimized_and_no_change_is_lost() {
    check("optimized.c");
}

#[test]
fn threads_leave_one_by_one() {
    check("threads.c");
}

#[test]
fn libraries_and_children_are_followed() {
    check("loading.c");
}

#[test]
fn a_frame_that_cannot_move_says_why() {
    check("stuck.c");
}

#[test]
fn jumps_out_of_scopes_stop_as_in_unoptimized_code() {
    check("jumps.c");
}

#[test]
fn what_lives_in_the_old_frame_is_still_there() {
    check("frames.c");
}
