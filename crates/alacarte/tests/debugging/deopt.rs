//! `alacarte cc --deopt`: its builds, and what debuggers make of them.

use std::fs;
use std::io::{BufRead, BufReader, Read};
use std::process::{Command, Stdio};

use alacarte_corpus::tools::CLANG;
use tempfile::tempdir;

use crate::sessions::{Build, assert_shows};
use crate::{ALACARTE, alacarte, output, program, tests_folder};

#[test]
fn attaching_stops_a_running_loop_and_detaching_lets_it_go() {
    let build = Build::deopt(&tests_folder().join("../../../../examples/spin.c"));
    let sessions = [
        (
            "gdb",
            "break 8 | continue | set var stop = 1 | up | set var answer = 42",
        ),
        (
            "lldb",
            "b spin.c:8 | continue | expr stop = 1 | up | expr answer = 42 | detach",
        ),
    ];
    for (debugger, commands) in sessions {
        let mut child = Command::new(build.folder.path().join("program"));
        let mut child = child.stdout(Stdio::piped()).spawn().unwrap();
        let (mut printed, mut text) = (BufReader::new(child.stdout.take().unwrap()), String::new());
        printed.read_line(&mut text).unwrap();
        let transcript = build.debug(
            debugger,
            &format!("-p {}", child.id()),
            commands.split(" | "),
        );
        let has_stopped = transcript.to_lowercase().contains("breakpoint 1.");
        if !has_stopped {
            child.kill().unwrap();
        }
        printed.read_to_string(&mut text).unwrap();
        assert!(
            child.wait().unwrap().success() && text.contains("answer = 42"),
            "{text}{transcript}"
        );
    }
}

#[test]
fn a_core_file_shows_each_optimized_caller_once_with_its_variables() {
    let mut build = Build::deopt(&program("callers.c"));
    assert_shows(
        &build.debug("gdb", "./program", ["run", "generate-core-file core"]),
        ["Saved corefile"],
    );
    build.has_script = false;
    let values = [
        "walk",
        "query",
        "limit = 8",
        "weight = 2.5",
        "serve",
        "retries = 7",
        "main",
    ];
    let transcript = build.debug(
        "gdb",
        "./program core",
        ["backtrace -full -frame-arguments none"],
    );
    assert_shows(&transcript, values);
    assert_shows(&transcript, ["\n#3 ", " in main "]);
    let commands = ["frame select 1", "v", "frame select 2", "v"];
    let transcript = build.debug("lldb", "./program -c core", commands);
    assert_shows(
        &transcript,
        [
            "`query",
            "depth = 4",
            "limit = 8",
            "weight = 2.5",
            "`serve",
            "id = 1",
            "retries = 7",
        ],
    );
}

#[test]
fn plain_gdb_stops_wherever_it_does_in_clangs_build() {
    let source = tests_folder().join("sessions/stepping.c");
    let (mut ours, theirs) = (Build::deopt(&source), Build::new(&source, &[CLANG, "-O2"]));
    ours.has_script = false;
    let lines = 15..=fs::read_to_string(&source).unwrap().lines().count() - 1;
    // In clang's build, gdb moves a breakpoint on `return y` into the next function.
    let lines = lines.filter(|&line| line != 17);
    let mut commands: Vec<_> = lines
        .map(|line| format!("break stepping.c:{line}"))
        .collect();
    commands.extend(
        [
            "python [point.__setattr__('ignore_count', 1000) for point in gdb.breakpoints()]",
            "run",
        ]
        .map(String::from),
    );
    commands.push(
        "python print('hit', *[point.number for point in gdb.breakpoints() if point.hit_count])"
            .into(),
    );
    let hit = |build: &Build| -> Vec<String> {
        let transcript = build.debug("gdb", "./program", commands.iter().map(String::as_str));
        let row = transcript.lines().find_map(|row| row.strip_prefix("hit "));
        row.unwrap().split(' ').map(String::from).collect()
    };
    let (ours, theirs) = (hit(&ours), hit(&theirs));
    assert!(
        theirs.len() > 20 && theirs.iter().all(|each| ours.contains(each)),
        "{ours:?}\n{theirs:?}"
    );
}

#[test]
fn objects_link_in_any_way_and_with_ordinary_ones() {
    let folder = tempdir().unwrap();
    let ways = [
        "-no-pie -fno-pic -gsplit-dwarf -masm=intel",
        "-static -fno-omit-frame-pointer",
        "-ffunction-sections -fdata-sections -Wl,--gc-sections",
        "-ffunction-sections -Wl,--gc-sections -fuse-ld=gold",
        "-fstack-protector-all -fcf-protection -fstack-clash-protection -D_FORTIFY_SOURCE=2 -gz",
        "-Os -gdwarf-4 -fno-asynchronous-unwind-tables -march=x86-64-v2 -mtls-dialect=gnu2",
    ];
    let ordinary = folder.path().join("plugin.o");
    output(
        Command::new(CLANG)
            .arg("-c")
            .arg(tests_folder().join("sessions/plugin.c"))
            .arg("-o")
            .arg(&ordinary),
    );
    for way in ways {
        let compiler: Vec<_> = [ALACARTE, "cc", "--deopt", "-O2", ordinary.to_str().unwrap()]
            .into_iter()
            .chain(way.split(' '))
            .collect();
        let build = Build::new(&tests_folder().join("sessions/optimized.c"), &compiler);
        assert_shows(&build.run(), ["round 0: 1 1 1", "main 1"]);
        let commands = [
            "break probed",
            "run",
            "delete",
            "finish",
            "print pair.high",
            "continue",
        ];
        assert_shows(
            &build.debug("gdb", "./program", commands),
            [" = 1\n", "round 0: 0 0 1", "round 1: 1 1 1"],
        );
    }
}

#[test]
fn a_file_that_is_left_to_clang_is_named_with_the_cause() {
    let folder = tempdir().unwrap();
    let said = |flags: &str| {
        let mut command = alacarte(&format!("cc --deopt -c {flags}"));
        let done = command
            .arg(program("callers.c"))
            .current_dir(&folder)
            .output()
            .unwrap();
        assert!(done.status.success() && fs::remove_file(folder.path().join("callers.o")).is_ok());
        String::from_utf8(done.stderr).unwrap()
    };
    assert_shows(
        &said("-O2"),
        ["callers.c is compiled by plain clang", "there is no -g"],
    );
    assert_shows(
        &said("-O2 -g -fsanitize=undefined"),
        ["plain clang", "-fsanitize"],
    );
    assert_shows(
        &said("-O2 -g -flto=thin"),
        ["without link-time optimization"],
    );
    assert_shows(&said("-O2 -g -MJ entry.json"), ["plain clang", "-MJ"]);
    assert!(!said("-O2 -g -flto").contains("plain clang"));
    assert_eq!(
        [said("-O2 -w"), said("-O0 -g"), said("-O2 -g")],
        ["", "", ""]
    );
}

#[test]
fn a_function_with_thousands_of_variables_and_calls_keeps_them_all() {
    let folder = tempdir().unwrap();
    let pairs =
        (0..1500).map(|n| format!("int v{n} = p[{n}] + s;\nif (v{n} > a) s += out(v{n});\n"));
    let text = format!(
        "int p[1500];\n__attribute__((noinline)) int out(int v) {{ return v == 700 ? p[0]++, 1 : 1; }}\n\
         int main(int a, char **argv) {{\nint s = 2;\n{}return s != 1502; }}\n",
        pairs.collect::<String>()
    );
    let source = folder.path().join("many.c");
    fs::write(&source, text).unwrap();
    let commands = [
        "break out if v == 700",
        "run",
        "delete",
        "finish",
        "print v0",
        "print v697",
        "print s",
        "continue",
    ];
    let transcript = Build::deopt(&source).debug("gdb", "./program", commands);
    assert_shows(
        &transcript,
        ["$2 = 2\n", "$3 = 699\n", "$4 = 700\n", "exited normally"],
    );
}
