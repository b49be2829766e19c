//! The header is current, and C programs build against an installation through pkg-config.

use std::path::Path;
use std::process::Command;
use std::{env, fs};

use alacarte_corpus::tools;

const CRATE: &str = env!("CARGO_MANIFEST_DIR");

#[test]
fn the_header_is_current() {
    let root = Path::new(CRATE);
    let mut header = Vec::new();
    cbindgen::Builder::new()
        .with_config(cbindgen::Config::from_file(root.join("cbindgen.toml")).unwrap())
        .with_src(root.join("src/lib.rs"))
        .with_src(root.join("../alacarte-llvm/src/names.rs"))
        .generate()
        .unwrap()
        .write(&mut header);
    let path = root.join("include/alacarte.h");
    if env::var_os("UPDATE_HEADER").is_some() {
        fs::write(&path, &header).unwrap();
    }
    let is_current = fs::read(path).unwrap() == header;
    assert!(is_current, "run the test again with UPDATE_HEADER=1");
}

/// Installs the library, then builds `source` as a user would and returns what it prints.
fn build_and_run(source: &str) -> String {
    let scratch = tempfile::tempdir().unwrap();
    let (prefix, program) = (scratch.path().join("prefix"), scratch.path().join("host"));
    let library = env::current_exe()
        .unwrap()
        .with_file_name("libalacarte_capi.so");
    let root = Path::new(CRATE);
    tools::run(Command::new(root.join("install")).arg(&prefix).arg(library)).unwrap();
    let output = |command: &mut Command| String::from_utf8(tools::run(command).unwrap()).unwrap();
    let flags = output(
        Command::new("pkg-config")
            .args(["--cflags", "--libs"])
            .arg(format!("alacarte = {}", env!("CARGO_PKG_VERSION")))
            .env("PKG_CONFIG_PATH", prefix.join("lib/pkgconfig")),
    );
    output(
        Command::new(tools::CLANG)
            .args(["-std=c99", "-Wall", "-Werror", "-o"])
            .args([&program, &root.join(source)])
            .args(flags.split_whitespace()),
    );
    // Cargo's own search path would hide a library that was not installed.
    output(Command::new(program).env_remove("LD_LIBRARY_PATH"))
}

#[test]
fn the_example_goes_up_once_and_survives_a_failed_guard() {
    let line = |divisor: u64| {
        let sum: u64 = (0..100_000).map(|i| i / divisor).sum();
        format!("sum(100000, {divisor}) = {sum}\n")
    };
    let hot = "the loop is hot: specializing for the divisor 8\n";
    let expected = [hot, &line(8), &line(10)].concat();
    assert_eq!(build_and_run("examples/host.c"), expected);
}

#[test]
fn the_rest_of_the_interface_works_and_reports_errors() {
    assert_eq!(build_and_run("tests/interface.c"), "passed\n");
}

#[test]
fn a_runtime_goes_up_lazily_and_down_into_its_interpreter() {
    assert_eq!(build_and_run("tests/runtime.c"), "passed\n");
}

#[test]
fn optimized_code_leaves_an_inlined_callee_when_its_assumption_is_taken_back() {
    assert_eq!(build_and_run("tests/unit.c"), "passed\n");
}

#[test]
fn instant_code_counts_and_goes_up() {
    assert_eq!(build_and_run("tests/instant.c"), "passed\n");
}
