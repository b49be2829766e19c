//! Guards, and what the JIT tells debuggers and profilers. The tests follow `--trace` and drive the
//! program by signals, so none depends on how long a compile takes.

mod starting;

use std::io::{BufRead, BufReader, Lines};
use std::process::{Child, ChildStderr, Command, Stdio};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

const PHASES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/speculation/phases.c");
const PLACES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/speculation/places.c");
const LAYERS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/speculation/layers.cpp");
/// Ends a run that never prints what a test waits for.
const HANG_SECONDS: &str = "300";

struct Traced {
    child: Child,
    lines: Lines<BufReader<ChildStderr>>,
    seen: Vec<String>,
}

impl Traced {
    fn start(options: &[&str]) -> Self {
        Self::of(PHASES, options)
    }

    fn of(source: &str, options: &[&str]) -> Self {
        let mut child = Command::new("sh")
            .args(["-c", "ulimit -t \"$0\" && exec \"$@\"", HANG_SECONDS])
            .args([env!("CARGO_BIN_EXE_alacarte"), "run", "--trace", source])
            .args(options)
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let lines = BufReader::new(child.stderr.take().unwrap()).lines();
        Self {
            child,
            lines,
            seen: Vec::new(),
        }
    }

    /// Returns the next line that has `words`, with its spaces squeezed.
    #[track_caller]
    fn wait_for(&mut self, words: &str) -> String {
        for line in self.lines.by_ref() {
            let line = line
                .unwrap()
                .split_whitespace()
                .collect::<Vec<_>>()
                .join(" ");
            self.seen.push(line.clone());
            if line.contains(words) {
                return line;
            }
        }
        panic!("no line has {words:?}:\n{}", self.seen.join("\n"));
    }

    fn send(&self, signal: Signal) {
        kill(Pid::from_raw(self.child.id() as i32), signal).unwrap();
    }

    /// Goes through the phases after the first `done`, and returns the number of transitions down.
    fn finish(&mut self, done: usize) -> usize {
        for name in &["one", "two", "three", "four"][done..] {
            self.send(Signal::SIGUSR1);
            self.wait_for(&format!("phase {name}"));
        }
        self.send(Signal::SIGUSR1);
        self.seen.extend(self.lines.by_ref().map(Result::unwrap));
        assert!(
            self.child.wait().unwrap().success(),
            "{}",
            self.seen.join("\n")
        );
        self.seen
            .iter()
            .filter(|line| line.contains("] down"))
            .count()
    }
}

impl Drop for Traced {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

#[test]
fn pruned_paths_go_down_until_the_function_is_no_longer_guarded() {
    let mut run = Traced::start(&[]);
    for name in ["one", "two"] {
        assert!(!run.wait_for("optimize main").contains(" 0 guards"));
        run.wait_for("up main");
        run.send(Signal::SIGUSR1);
        assert!(
            run.wait_for("down main")
                .contains("a pruned path was taken")
        );
        run.wait_for(&format!("phase {name}"));
    }
    assert!(run.wait_for("optimize main").contains(" 0 guards"));
    run.wait_for("up main");
    assert_eq!(run.finish(2), 2);
}

#[test]
fn a_new_callee_goes_down_once() {
    let mut run = Traced::start(&[]);
    assert!(run.wait_for("optimize main").contains("with 1 inlined"));
    run.wait_for("up main");
    run.send(Signal::SIGUSR2);
    assert!(
        run.wait_for("down main")
            .contains("a call had a new target")
    );
    run.wait_for("up main");
    run.finish(0);
    assert_eq!(
        run.seen
            .iter()
            .filter(|line| line.contains("a new target"))
            .count(),
        1
    );
}

/// Has a guard of `function` fail in `places.c`, and waits for its next version. Returns the line of
/// the transition, and how many transitions rebuilt several frames.
#[track_caller]
fn fail_in(kind: &str, function: &str) -> (String, u64) {
    let statistics = tempfile::NamedTempFile::new().unwrap();
    let mut run = Traced::of(
        PLACES,
        &[kind, "--stats", statistics.path().to_str().unwrap()],
    );
    let (optimize, is_loop) = (format!("optimize {function}"), function == "main");
    assert!(!run.wait_for(&optimize).contains(" 0 guards"));
    is_loop.then(|| run.wait_for("up main"));
    run.send(Signal::SIGUSR1);
    let down = run.wait_for(&format!("down {function}"));
    run.wait_for(&optimize);
    is_loop.then(|| run.wait_for("up main"));
    run.send(Signal::SIGUSR2);
    run.seen.extend(run.lines.by_ref().map(Result::unwrap));
    assert!(run.child.wait().unwrap().success(), "{:#?}", run.seen);
    let statistics: serde_json::Value =
        serde_json::from_reader(statistics.reopen().unwrap()).unwrap();
    (down, statistics["transitions"]["inlined"].as_u64().unwrap())
}

#[test]
fn a_guard_in_an_inlined_callee_rebuilds_each_frame() {
    let (down, inlined) = fail_in("-DINLINED", "main");
    assert!(
        down.contains(", in outer at") && down.contains(", in inner at"),
        "{down}"
    );
    assert!(inlined > 0);
}

#[test]
fn a_recursive_function_is_guarded() {
    assert!(
        fail_in("-DRECURSIVE", "descend")
            .0
            .contains("a pruned path was taken")
    );
}

#[test]
fn a_function_of_thousands_of_instructions_is_guarded() {
    let (down, inlined) = fail_in("-DLARGE", "main");
    assert!(
        down.contains("a pruned path was taken") && inlined == 0,
        "{down}"
    );
}

#[test]
fn a_large_function_has_its_way_down_before_a_guard_fails() {
    let mut run = Traced::of(PLACES, &["-DLARGE"]);
    run.wait_for("base main: for frames that go down");
    assert!(!run.seen.iter().any(|line| line.contains("] down")));
    run.send(Signal::SIGUSR1);
    run.wait_for("down main");
    run.wait_for("late");
    let is_resumption = |line: &&String| line.contains("for frames that go down");
    assert_eq!(run.seen.iter().filter(is_resumption).count(), 1);
}

#[test]
fn warm_base_code_gets_its_accessors_and_is_optimized_later() {
    let mut run = Traced::of(LAYERS, &[]);
    assert!(run.wait_for("flatten work").contains("with 1 inlined"));
    assert!(run.wait_for("optimize work").contains("with 1 inlined"));
    run.send(Signal::SIGUSR2);
    run.seen.extend(run.lines.by_ref().map(Result::unwrap));
    assert!(run.child.wait().unwrap().success(), "{:#?}", run.seen);
}

#[test]
fn without_osr_only_calls_get_optimized_code() {
    let mut run = Traced::start(&["--osr", "off"]);
    assert!(run.wait_for("optimize by_shift").contains("for calls"));
    assert_eq!(run.finish(0), 0);
    assert!(!run.seen.iter().any(|line| line.contains("] up")));
}

#[test]
fn perf_map_names_each_version() {
    let mut run = Traced::start(&["--perf"]);
    run.wait_for("up main");
    let path = format!("/tmp/perf-{}.map", run.child.id());
    let map = std::fs::read_to_string(&path).unwrap();
    std::fs::remove_file(path).unwrap();
    for version in ["main.base.", "main.osr."] {
        let line = map.lines().find(|line| line.contains(version)).expect(&map);
        let is_number = |word: &str| u64::from_str_radix(word, 16).is_ok_and(|number| number > 0);
        assert!(line.split(' ').take(2).all(is_number), "{line}");
    }
}

#[test]
fn gdb_names_the_frames_of_generated_code() {
    let folder = tempfile::tempdir().unwrap();
    let source = folder.path().join("crash.c");
    std::fs::write(
        &source,
        "void abort(void);\nvoid inner(void) { abort(); }\nint main(void) { inner(); }\n",
    )
    .unwrap();
    let output = Command::new("gdb")
        .args(["-batch", "-nx", "-ex", "run", "-ex", "backtrace", "--args"])
        .args([env!("CARGO_BIN_EXE_alacarte"), "run"])
        .arg(source)
        .output()
        .unwrap();
    let backtrace = String::from_utf8_lossy(&output.stdout);
    assert!(
        backtrace.contains("inner.base") && backtrace.contains("main.base"),
        "{backtrace}"
    );
}

#[test]
fn gdb_stops_at_a_function_by_its_name_and_in_its_generated_code() {
    let folder = tempfile::tempdir().unwrap();
    let source = folder.path().join("calls.c");
    std::fs::write(
        &source,
        "void inner(void) {}\nint main(void) { inner(); inner(); }\n",
    )
    .unwrap();
    let script = [
        "set breakpoint pending on",
        "break inner",
        "run",
        "break 'inner.base.1'",
        "continue",
        "backtrace",
    ];
    let output = Command::new("gdb")
        .args(["-batch", "-nx"])
        .args(script.iter().flat_map(|line| ["-ex", line]))
        .args([
            "--args",
            env!("CARGO_BIN_EXE_alacarte"),
            "run",
            "--tier=base",
        ])
        .arg(source)
        .output()
        .unwrap();
    let session = String::from_utf8_lossy(&output.stdout);
    assert!(
        session.contains("Breakpoint 1,") && session.contains("Breakpoint 2,"),
        "{output:?}"
    );
    assert!(session.contains("main.base"), "{session}");
}
