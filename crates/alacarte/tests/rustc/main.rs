//! A Rust program, as bitcode from rustc, against its native build.

use std::path::PathBuf;
use std::process::Command;

use alacarte_corpus::differential::{Invocation, Mode};
use alacarte_corpus::tools;
use serde_json::Value;
use tempfile::TempDir;

fn alacarte() -> Command {
    Command::new(env!("CARGO_BIN_EXE_alacarte"))
}

/// The folder holds the executable too.
fn compile(flags: &[&str]) -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let mut rustc = Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()));
    rustc.args([
        "tests/rustc/inventory.rs",
        "--edition=2024",
        "--emit=llvm-bc,link",
        "-Ccodegen-units=1",
    ]);
    tools::run(rustc.args(flags).arg("--out-dir").arg(folder.path())).unwrap();
    let bitcode = folder.path().join("inventory.bc");
    (folder, bitcode)
}

fn check(flags: &[&str]) {
    let (folder, bitcode) = compile(flags);
    let invocation = Invocation::new(vec![bitcode.clone().into()], vec!["50".into()]);
    let native = invocation
        .run_native(&folder.path().join("inventory"))
        .unwrap();
    assert_eq!(native.status.code(), Some(3));
    for mode in [
        Mode::Tier("auto"),
        Mode::Eager,
        Mode::Random(1),
        Mode::Verify,
    ] {
        let agreement = invocation.check(alacarte(), mode, &native).unwrap();
        agreement.made_transitions().unwrap();
    }

    let report = tools::run(alacarte().args(["map", "--format=json"]).arg(&bitcode)).unwrap();
    let report: Value = serde_json::from_slice(&report).unwrap();
    let functions = report["functions"].as_array().unwrap();
    for way in ["up", "down"] {
        let total = |key: &str| -> f64 {
            functions
                .iter()
                .map(|f| f[way][key].as_f64().unwrap())
                .sum()
        };
        assert!(
            total("feasible") > 0.9 * total("points"),
            "{way}: {}",
            total("feasible")
        );
    }
}

#[test]
fn debug_build() {
    check(&["-g"]);
}

#[test]
fn optimized_build() {
    check(&["-O"]);
}

#[test]
fn without_its_toolchain() {
    let (_folder, bitcode) = compile(&[]);
    let output = alacarte()
        .arg("run")
        .arg(bitcode)
        .env("RUSTC", "absent-rustc")
        .output()
        .unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(2));
    assert!(message.contains("set RUSTC"), "{message}");
}
