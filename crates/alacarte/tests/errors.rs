//! Bad input ends with status 2 and a message that names the file or symbol and the cause.

use std::fs;
use std::process::Command;

use alacarte_corpus::{Level, Program};

const EVERY_COMMAND: &[&str] = &["run", "map", "verify"];
const EXECUTING: &[&str] = &["run", "verify"];
const WITH_PASSES: &[&str] = &["map", "verify"];

const VALID: &str = "int main(void) { return 0; }\n";

/// Runs each command, in a folder that holds `files`, on those files and `options`. Every one of
/// `expected` must be in the message, in any case; `a|b` accepts either.
#[track_caller]
fn check(commands: &[&str], files: &[(&str, &[u8])], options: &[&str], expected: &[&str]) {
    let folder = tempfile::tempdir().unwrap();
    for (name, contents) in files {
        fs::write(folder.path().join(name), contents).unwrap();
    }
    for command in commands {
        let output = Command::new(env!("CARGO_BIN_EXE_alacarte"))
            .current_dir(&folder)
            .arg(command)
            .args(files.iter().map(|(name, _)| name))
            .args(options)
            .output()
            .unwrap();
        let message = String::from_utf8_lossy(&output.stderr).to_lowercase();
        assert_eq!(output.status.code(), Some(2), "{command}: {message}");
        for choices in expected {
            let is_named = choices.split('|').any(|words| message.contains(words));
            assert!(is_named, "{command} does not say {choices:?}: {message}");
        }
    }
}

#[test]
fn missing_file() {
    for name in ["absent.c", "absent.ll", "absent.bc"] {
        check(
            EVERY_COMMAND,
            &[],
            &[name],
            &[name, "no such file|not found"],
        );
    }
}

#[test]
fn empty_file() {
    for name in ["input.c", "input.ll", "input.bc"] {
        check(EVERY_COMMAND, &[(name, b"")], &[], &[name, "empty"]);
    }
}

#[test]
fn truncated_bitcode() {
    let whole = fs::read(Program::LongLoop.bitcode(Level::O0).unwrap()).unwrap();
    for length in [3, 4, 64, whole.len() / 3, whole.len() / 8 * 4] {
        let files = [("input.bc", &whole[..length])];
        check(
            EVERY_COMMAND,
            &files,
            &[],
            &["input.bc", "truncated|invalid|bitcode"],
        );
    }
}

#[test]
fn truncated_text() {
    let files = [("input.ll", b"define i32 @main() {\n  ret i32".as_slice())];
    check(EVERY_COMMAND, &files, &[], &["input.ll:2", "expected"]);
}

#[test]
fn bytes_that_are_not_bitcode() {
    let files = [("input.bc", b"\x7fELF\xff\xfe\0\0 nor text".as_slice())];
    check(
        EVERY_COMMAND,
        &files,
        &[],
        &["input.bc", "invalid|bitcode|expected"],
    );
}

#[test]
fn ir_with_a_syntax_error() {
    let ir = b"define i32 @main() {\n  ret i32 %nowhere\n}\n";
    check(
        EVERY_COMMAND,
        &[("input.ll", ir)],
        &[],
        &["input.ll:2", "%nowhere"],
    );
}

#[test]
fn ir_that_parses_but_is_ill_formed() {
    let ir = b"define i32 @main() {\n  %a = add i32 %b, 1\n  %b = add i32 1, 1\n  ret i32 %a\n}\n";
    check(
        EVERY_COMMAND,
        &[("input.ll", ir)],
        &[],
        &["input.ll", "dominate"],
    );
}

#[test]
fn c_that_does_not_compile() {
    let c = b"int main(void) {\n  return undeclared_name;\n}\n";
    check(
        EVERY_COMMAND,
        &[("input.c", c)],
        &[],
        &["input.c:2", "undeclared_name"],
    );
}

#[test]
fn symbol_defined_twice() {
    let files = [
        ("first.c", VALID.as_bytes()),
        ("second.c", VALID.as_bytes()),
    ];
    check(
        EVERY_COMMAND,
        &files,
        &[],
        &["main", "multiply|twice|duplicate"],
    );
}

#[test]
fn unknown_function() {
    let files = [("input.c", VALID.as_bytes())];
    check(
        &["map"],
        &files,
        &["--function", "absent_name"],
        &["absent_name", "function"],
    );
}

#[test]
fn unknown_pass() {
    let files = [("input.c", VALID.as_bytes())];
    check(
        WITH_PASSES,
        &files,
        &["--passes", "adce,polish"],
        &["polish", "pass"],
    );
}

#[test]
fn pass_whose_soundness_is_not_established() {
    let files = [("input.c", VALID.as_bytes())];
    check(
        WITH_PASSES,
        &files,
        &["--passes", "adce,loop-unroll"],
        &["loop-unroll", "pass"],
    );
}

#[test]
fn unresolved_symbol() {
    let programs = [
        "int absent_name(void); int main(void) { return absent_name(); }",
        "extern int absent_name; int main(void) { return absent_name; }",
        "int absent_name(void); int late(void) { return absent_name(); } int main(void) { return late(); }",
    ];
    for c in programs {
        let expected = ["absent_name", "unresolved|undefined|not found"];
        check(EXECUTING, &[("input.c", c.as_bytes())], &[], &expected);
    }
}

#[test]
fn missing_main() {
    for c in [
        "int other(void) { return 0; }",
        "int main(void); int other(void) { return main(); }",
    ] {
        check(EXECUTING, &[("input.c", c.as_bytes())], &[], &["main"]);
    }
}
