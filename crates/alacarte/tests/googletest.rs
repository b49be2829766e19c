//! googletest's own tests agree with their native builds. They take too long for CI:
//!
//!     cargo test --release -p alacarte --test googletest -- --ignored

use std::path::Path;
use std::process::Command;

use alacarte_corpus::differential::{Invocation, Mode};
use alacarte_corpus::{Level, Sources};
use anyhow::Result;

/// Where Debian's `googletest` puts the sources.
const ROOT: &str = "/usr/src/googletest";

/// The output must not have times or addresses. Two fixtures print them whatever the options.
const OPTIONS: [&str; 3] = [
    "--gtest_print_time=0",
    "--gtest_filter=-GTestFlagSaverTest.*:ParameterlessExpectationsTest.*",
    "--gmock_verbose=error",
];

fn bitcode(file: &str) -> Result<std::path::PathBuf> {
    let path = Path::new(ROOT).join(file);
    let mut sources = Sources::new(&path.file_stem().unwrap().to_string_lossy(), path.clone());
    for folder in ["googletest", "googlemock"] {
        sources.flags.extend([
            format!("-I{ROOT}/{folder}"),
            format!("-I{ROOT}/{folder}/include"),
        ]);
    }
    sources.bitcode(Level::O2)
}

fn check(files: &[&str]) -> Result<()> {
    let files = ["googletest/src/gtest-all.cc"].iter().chain(files);
    let mut files = files
        .map(|file| bitcode(file))
        .collect::<Result<Vec<_>>>()?;
    let mut program = Sources::new("googletest", files.remove(0));
    program.files.extend(files);
    program.flags.push("-lstdc++".into());
    let invocation = Invocation::new(program.arguments(), OPTIONS.map(String::from).into());
    let native = invocation
        .run_native(&program.native(Level::O0)?)?
        .succeeded()?;
    assert!(String::from_utf8_lossy(&native.stdout).contains("[  PASSED  ]"));
    for mode in [
        Mode::Tier("auto"),
        Mode::Eager,
        Mode::Random(1),
        Mode::Verify,
    ] {
        let alacarte = Command::new(env!("CARGO_BIN_EXE_alacarte"));
        invocation
            .check(alacarte, mode, &native)?
            .made_transitions()?;
    }
    Ok(())
}

macro_rules! suites {
    ($($name:ident: $($file:expr),*;)*) => {$(
        #[test]
        #[ignore = "takes minutes"]
        fn $name() -> Result<()> {
            check(&[$($file),*])
        }
    )*};
}

const MAIN: &str = "googletest/src/gtest_main.cc";
const MOCKS: &str = "googlemock/src/gmock-all.cc";

suites! {
    unit_tests: "googletest/test/gtest_unittest.cc", MAIN;
    death_tests: "googletest/test/googletest-death-test-test.cc", MAIN;
    threads_and_ports: "googletest/test/googletest-port-test.cc", MAIN;
    printers: "googletest/test/googletest-printers-test.cc", MAIN;
    parameters: "googletest/test/googletest-param-test-test.cc", "googletest/test/googletest-param-test2-test.cc";
    mock_expectations: "googlemock/test/gmock-spec-builders_test.cc", MOCKS;
}
