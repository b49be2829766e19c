//! What gdb and lldb show in programs that `alacarte cc` has built.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::{TempDir, tempdir};

use crate::{alacarte, output, program};

#[derive(Clone, Copy, PartialEq)]
enum Debugger {
    Gdb,
    Lldb,
}

use Debugger::{Gdb, Lldb};

/// What to do in the debugger, and what it must print.
#[derive(Default)]
struct Session {
    commands: Vec<String>,
    expected: Vec<String>,
}

impl Session {
    /// `words` are `up`, to go to the caller's frame, and `name=value`.
    fn expect(&mut self, debugger: Debugger, words: &str) {
        for word in words.split_whitespace() {
            let Some((name, _)) = word.split_once('=') else {
                self.commands.push(word.to_owned());
                continue;
            };
            self.expected.push(word.to_owned());
            self.commands.extend(match debugger {
                Gdb => vec![
                    format!("echo (value) {name} ="),
                    format!("output {name}"),
                    "echo \\n".into(),
                ],
                Lldb => vec![format!("frame variable {name}")],
            });
        }
    }

    fn check(&self, debugger: Debugger, executable: &Path, core: Option<&Path>) {
        let (tool, options, command_flag) = match debugger {
            Gdb => ("gdb", ["-nx", "-batch"], "-ex"),
            Lldb => ("lldb-22", ["--no-lldbinit", "--batch"], "-o"),
        };
        let mut command = Command::new(tool);
        command
            .args(options)
            .env("DEBUGINFOD_URLS", "")
            .arg(executable);
        command.args(core.into_iter().flat_map(|core| [Path::new("-c"), core]));
        command.args(self.commands.iter().flat_map(|text| [command_flag, text]));
        let transcript = output(&mut command);
        let value = |row: &str| {
            let (name, value) = row
                .strip_prefix('(')?
                .split_once(") ")?
                .1
                .split_once(" =")?;
            Some(format!("{name}={}", number(value.trim())))
        };
        let shown: Vec<_> = transcript.lines().filter_map(value).collect();
        assert_eq!(shown, self.expected, "{transcript}");
    }
}

/// gdb prints a character after its number, and lldb prints only the character.
fn number(text: &str) -> String {
    let escape = text
        .strip_prefix("'\\x")
        .and_then(|rest| u8::from_str_radix(rest.get(..2)?, 16).ok());
    escape.map_or_else(
        || text.split(" '").next().unwrap().to_owned(),
        |code| code.to_string(),
    )
}

fn build(name: &str, flags: &str) -> (TempDir, PathBuf) {
    let folder = tempdir().unwrap();
    let executable = folder.path().join("program");
    let compiler = if name.ends_with(".c") { "cc" } else { "c++" };
    output(
        alacarte(&format!("{compiler} {flags}"))
            .arg(program(name))
            .arg("-o")
            .arg(&executable),
    );
    (folder, executable)
}

fn start(debugger: Debugger) -> Session {
    let commands: &[&str] = match debugger {
        Gdb => &["tbreak main", "run"],
        // Containers often forbid turning off address randomization, which lldb takes for an error.
        Lldb => &[
            "settings set target.disable-aslr false",
            "tbreak main",
            "run",
        ],
    };
    Session {
        commands: commands.iter().map(|&text| text.to_owned()).collect(),
        expected: Vec::new(),
    }
}

/// Checks the `// expect` comments of a program.
fn check(name: &str, flags: &str, debugger: Debugger) {
    let (_folder, executable) = build(name, flags);
    let mut session = start(debugger);
    for (text, line) in fs::read_to_string(program(name)).unwrap().lines().zip(1..) {
        if let Some((_, words)) = text.split_once("; // expect ") {
            session
                .commands
                .extend([format!("tbreak {name}:{line}"), "continue".into()]);
            session.expect(debugger, words);
        }
    }
    assert!(!session.expected.is_empty());
    session.check(debugger, &executable, None);
}

#[test]
fn gdb_shows_what_compilers_lose() {
    for flags in [
        "-O2 -g",
        "-O1 -gdwarf-4",
        "-O3 -g -fPIC -ffunction-sections",
        "-Os -g",
    ] {
        check("losses.c", flags, Gdb);
    }
}

#[test]
fn lldb_shows_what_compilers_lose() {
    check("losses.c", "-O2 -g", Lldb);
}

#[test]
fn inlined_methods_and_catch_blocks_keep_their_variables() {
    check("objects.cpp", "-O2 -g", Gdb);
    check("objects.cpp", "-O2 -glldb", Lldb);
}

#[test]
fn a_breakpoint_in_an_unrolled_loop_is_hit_in_every_iteration() {
    let (_folder, executable) = build("unrolled.c", "-O2 -g");
    for debugger in [Gdb, Lldb] {
        let mut session = start(debugger);
        session.commands.push("b unrolled.c:6".into());
        for i in 0..11 {
            session.expect(debugger, &format!("continue i={i} square={}", i * i));
        }
        session.check(debugger, &executable, None);
    }
}

#[test]
fn a_core_file_holds_the_variables_of_every_frame() {
    let (folder, executable) = build("crash.c", "-O2 -g");
    let mut dump = Command::new("gdb");
    dump.args([
        "-nx",
        "-batch",
        "-ex",
        "run",
        "-ex",
        "generate-core-file core",
    ]);
    output(dump.arg(&executable).current_dir(&folder));
    for debugger in [Gdb, Lldb] {
        let mut session = Session::default();
        session.expect(debugger, "key=34 slot=6 up request=3 key=34");
        session.check(debugger, &executable, Some(&folder.path().join("core")));
    }
}

#[test]
fn a_crash_in_mid_line_shows_what_the_line_has_assigned() {
    let (_folder, executable) = build("mid_line.c", "-O2 -g");
    for debugger in [Gdb, Lldb] {
        let mut session = start(debugger);
        // lldb's batch ends at a crash, unless a script has caused it.
        session.commands.push(match debugger {
            Gdb => "continue".into(),
            Lldb => "script lldb.process.Continue()".into(),
        });
        session.expect(debugger, "i=7 len=597");
        session.check(debugger, &executable, None);
    }
}

#[test]
fn a_value_that_is_not_kept_is_optimized_out_rather_than_stale() {
    let (_folder, executable) = build("losses.c", "-O2 -g");
    let source = fs::read_to_string(program("losses.c")).unwrap();
    let line = source
        .lines()
        .position(|text| text.contains("sum += last"))
        .unwrap()
        + 1;
    let mut session = start(Gdb);
    // The second vector iteration has no `sum` but in pieces. It was 0 when the loop began.
    session.commands.extend([
        format!("break losses.c:{line}"),
        "continue".into(),
        "continue".into(),
    ]);
    session.expect(Gdb, "count=300 sum=");
    session.expected[1] = "sum=<optimized out>".into();
    session.check(Gdb, &executable, None);
}
