//! The README's commands work, and its links lead somewhere.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use alacarte_corpus::tools;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

fn readme() -> String {
    std::fs::read_to_string(root().join("README.md")).unwrap()
}

/// The commands in the `sh` blocks, as words.
fn commands() -> Vec<Vec<String>> {
    let readme = readme();
    let blocks = readme
        .split("```sh\n")
        .skip(1)
        .filter_map(|rest| rest.split("```").next());
    blocks
        .flat_map(str::lines)
        .filter_map(shlex::split)
        .filter(|words| !words.is_empty())
        .collect()
}

#[test]
fn each_alacarte_command_succeeds() {
    let commands: Vec<_> = commands()
        .into_iter()
        .filter(|words| words[0] == "alacarte")
        .collect();
    assert!(commands.len() >= 3, "{commands:?}");
    for words in commands {
        let output = Command::new(env!("CARGO_BIN_EXE_alacarte"))
            .args(&words[1..])
            .current_dir(root())
            .output()
            .unwrap();
        let stderr = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.success() && !output.stdout.is_empty(),
            "{words:?}: {stderr}"
        );
        assert_eq!(
            words.contains(&"--trace".into()),
            stderr.contains("] up "),
            "{words:?}: {stderr}"
        );
    }
}

/// The scripts install packages and make a release build, so they are not run from here.
#[test]
fn the_demo_runs_a_command_of_the_readme() {
    let commands = commands();
    for script in commands
        .iter()
        .map(|words| &words[0])
        .filter(|name| name.starts_with("scripts/"))
    {
        assert!(root().join(script).is_file(), "{script}");
    }
    let demo = std::fs::read_to_string(root().join("scripts/demo")).unwrap();
    let (_, arguments) = demo.trim_end().rsplit_once(" -- ").unwrap();
    assert!(
        commands
            .iter()
            .any(|words| words[1..].join(" ") == arguments),
        "{arguments}"
    );
}

#[test]
fn links_lead_to_files() {
    let readme = readme();
    let targets = readme
        .split("](")
        .skip(1)
        .filter_map(|rest| rest.split([')', '#']).next());
    let local: Vec<_> = targets.filter(|target| !target.contains("://")).collect();
    assert!(!local.is_empty());
    for target in local {
        assert!(root().join(target).is_file(), "{target}");
    }
}

#[test]
fn gdb_changes_the_spinning_example_as_the_readme_does() {
    let (readme, folder) = (readme(), tempfile::tempdir().unwrap());
    let rows = readme
        .lines()
        .skip_while(|line| !line.contains("--deopt examples/spin.c"));
    let rows: Vec<_> = rows.skip(1).take_while(|line| *line != "```").collect();
    let (alacarte, program) = (env!("CARGO_BIN_EXE_alacarte"), folder.path().join("spin"));
    let mut build = Command::new(alacarte);
    build.args("cc -O2 -g --deopt examples/spin.c -o".split(' '));
    tools::run(build.arg(&program).current_dir(root())).unwrap();

    let mut gdb = Command::new(alacarte);
    gdb.args(["gdb", "-nx", "-batch"]).arg(program);
    let commands = rows.iter().filter_map(|row| row.strip_prefix("(gdb) "));
    gdb.args(commands.flat_map(|command| ["-ex", command]));
    let mut gdb = gdb
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut printed = BufReader::new(gdb.stdout.take().unwrap())
        .lines()
        .map(Result::unwrap);
    for &row in rows.iter().filter(|row| !row.starts_with("(gdb) ")) {
        if row == "^C" {
            // The program has yet to return from `fflush`.
            std::thread::sleep(std::time::Duration::from_millis(200));
            kill(Pid::from_raw(gdb.id() as i32), Signal::SIGINT).unwrap();
        } else {
            assert!(
                printed.any(|line| line == row),
                "gdb does not print `{row}`"
            );
        }
    }
    printed.for_each(drop);
    assert!(gdb.wait().unwrap().success() && rows.len() > 10);
}

#[test]
fn gdb_shows_the_variables_of_the_example_as_the_readme_does() {
    let (readme, folder) = (readme(), tempfile::tempdir().unwrap());
    let shown = readme
        .lines()
        .skip_while(|line| !line.starts_with("(gdb) info locals"));
    let rows: Vec<_> = shown.skip(1).take_while(|line| *line != "```").collect();
    let compilers = [
        vec![tools::CLANG],
        vec![env!("CARGO_BIN_EXE_alacarte"), "cc"],
    ];
    for (column, compiler) in compilers.iter().enumerate() {
        let program = folder.path().join("mean");
        let mut build = Command::new(compiler[0]);
        build.args(&compiler[1..]).args(["-O2", "-g", "-o"]);
        tools::run(build.args([&program, &root().join("examples/mean.c")])).unwrap();
        let mut gdb = Command::new("gdb");
        gdb.args([
            "-nx",
            "-batch",
            "-ex",
            "break 8",
            "-ex",
            "run",
            "-ex",
            "info locals",
        ]);
        let printed = String::from_utf8(tools::run(gdb.arg(program)).unwrap()).unwrap();
        let cell = |row: &&str| {
            row.split("  ")
                .map(str::trim)
                .filter(|each| !each.is_empty())
                .nth(column)
                .unwrap()
                .to_owned()
                + "\n"
        };
        let expected: String = rows.iter().map(cell).collect();
        assert!(rows.len() == 3 && printed.ends_with(&expected), "{printed}");
    }
}
