//! The program and its compiler are two processes, and only the program shows.

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::Duration;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use tempfile::TempDir;

const HEADERS: &str = "#include <stdio.h>\n#include <stdlib.h>\n#include <unistd.h>\n";

struct Run {
    child: Child,
    /// Holds the source, and `TMPDIR`.
    folder: TempDir,
}

impl Run {
    fn start(source: &str, options: &[&str]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("main.c");
        fs::write(&file, [HEADERS, source].concat()).unwrap();
        fs::create_dir(folder.path().join("tmp")).unwrap();
        let mut command = Command::new(env!("CARGO_BIN_EXE_alacarte"));
        command.arg("run").args(options).arg(file);
        command.env("TMPDIR", folder.path().join("tmp"));
        command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let child = command.stderr(Stdio::piped()).spawn().unwrap();
        Self { child, folder }
    }

    fn first_line(&mut self) -> String {
        let lines = BufReader::new(self.child.stdout.as_mut().unwrap()).lines();
        { lines }.next().unwrap().unwrap()
    }

    /// It is the one process that still has the source on its command line.
    fn compiler(&self) -> Option<Pid> {
        let source = self.folder.path().join("main.c");
        let is_it = |process: &PathBuf| {
            let line = fs::read(process.join("cmdline")).unwrap_or_default();
            String::from_utf8_lossy(&line).contains(source.to_str().unwrap())
        };
        let processes = fs::read_dir("/proc").unwrap().flatten();
        let found = processes.map(|entry| entry.path()).find(is_it)?;
        Some(Pid::from_raw(found.file_name()?.to_str()?.parse().ok()?))
    }

    #[track_caller]
    fn assert_nothing_is_left(&self) {
        for _ in 0..6000 {
            let files = fs::read_dir(self.folder.path().join("tmp")).unwrap();
            if files.count() == 0 && self.compiler().is_none() {
                return;
            }
            thread::sleep(Duration::from_millis(10));
        }
        panic!("the compiler or its files outlast the program");
    }
}

fn rest(stream: Option<impl Read>) -> String {
    std::io::read_to_string(stream.unwrap()).unwrap()
}

const WAITS: &str = r#"static void later(void) { puts("later"); }
    static void (*volatile indirect)(void) = later;
    int main(void) { printf("%d\n", getpid()); fflush(stdout); getchar(); indirect(); }"#;

#[test]
fn the_program_has_the_process_that_was_started_and_leaves_nothing_when_killed() {
    let mut run = Run::start(WAITS, &[]);
    assert_eq!(run.first_line(), run.child.id().to_string());
    assert!(run.compiler().is_some());
    run.child.kill().unwrap();
    run.child.wait().unwrap();
    run.assert_nothing_is_left();
}

#[test]
fn a_daemon_gets_code_after_its_parent_has_ended_and_the_compiler_holds_no_stream() {
    let source = r#"static void later(void) { puts("later"); }
        int main(void) { if (fork()) return 0; close(2); getchar(); later(); }"#;
    let mut run = Run::start(source, &["--tier=base"]);
    let mut stdin = run.child.stdin.take().unwrap();
    assert!(run.child.wait().unwrap().success());
    assert_eq!(rest(run.child.stderr.take()), "");
    stdin.write_all(b"\n").unwrap();
    assert_eq!(rest(run.child.stdout.take()), "later\n");
    run.assert_nothing_is_left();
}

#[test]
fn a_program_whose_compiler_has_died_says_so() {
    let mut run = Run::start(WAITS, &["--tier=base"]);
    run.first_line();
    kill(run.compiler().unwrap(), Signal::SIGKILL).unwrap();
    while run.compiler().is_some() {
        thread::sleep(Duration::from_millis(1));
    }
    assert_eq!(run.child.wait().unwrap().code(), Some(2));
    assert!(rest(run.child.stderr.take()).contains("compiler has died"));
}

#[test]
fn code_that_cannot_be_generated_ends_the_program_with_its_name() {
    let source =
        r#"static void broken(void) { __asm__("nonsense"); } int main(void) { broken(); }"#;
    let mut run = Run::start(source, &["--tier=base"]);
    assert_eq!(run.child.wait().unwrap().code(), Some(2));
    let message = rest(run.child.stderr.take());
    assert!(
        message.contains("`broken`") && message.contains("nonsense"),
        "{message}"
    );
    run.assert_nothing_is_left();
}

#[test]
fn the_trace_says_what_is_not_left_to_the_tiers() {
    let source = r#"#include <setjmp.h>
        static jmp_buf again;
        static void probe(void) { __asm__("site: nop"); }
        int main(int argc, char **argv) { setjmp(again); for (int i = 0; i < argc; i++) probe(); }"#;
    let mut run = Run::start(source, &["--trace"]);
    let trace = rest(run.child.stderr.take());
    assert!(run.child.wait().unwrap().success());
    assert!(
        trace.contains("native    probe: its assembly defines a symbol"),
        "{trace}"
    );
    // The loop runs once, so only its place after `setjmp` can have had it optimized.
    assert!(trace.contains("optimize  main: for calls"), "{trace}");
}

#[test]
fn eager_runs_move_each_loop_and_fire_each_guard() {
    let source = r#"static int twice(int x) { return 2 * x; }
        static int (*volatile step)(int) = twice;
        int main(int argc, char **argv) {
          int sum = 0;
          for (int i = 0; i < 3; i++) { sum += step(i); if (argc > 5) puts("rare"); }
          for (int i = 0; i < 3; i++) sum += i;
          printf("%d", sum);
        }"#;
    let mut run = Run::start(source, &["--osr=eager", "--trace"]);
    let trace = rest(run.child.stderr.take());
    assert!(run.child.wait().unwrap().success());
    assert_eq!(rest(run.child.stdout.take()), "9");
    let points = |kind: &str, detail: &str| {
        let lines = trace.lines().filter(|line| line.contains(detail));
        let points = lines.filter_map(|line| line.split_once(kind)?.1.split(',').next());
        points.collect::<std::collections::BTreeSet<_>>().len()
    };
    assert_eq!(points("] up ", "main"), 2, "{trace}");
    assert_eq!(points("] down ", "made to fire"), 2, "{trace}");
}

#[test]
fn a_library_on_the_loaders_path_needs_no_folder() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name);
    fs::write(path("value.c"), "int value(void) { return 42; }").unwrap();
    fs::write(
        path("main.c"),
        "int value(void); int main(void) { return value(); }",
    )
    .unwrap();
    let mut clang = Command::new(alacarte_corpus::tools::CLANG);
    alacarte_corpus::tools::run(
        clang
            .arg("-shared")
            .arg(path("value.c"))
            .arg("-o")
            .arg(path("libvalue.so")),
    )
    .unwrap();
    let mut run = Command::new(env!("CARGO_BIN_EXE_alacarte"));
    run.args(["run", "-lvalue"]).arg(path("main.c"));
    assert_eq!(
        run.env("LD_LIBRARY_PATH", folder.path())
            .status()
            .unwrap()
            .code(),
        Some(42)
    );
}
