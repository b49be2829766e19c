//! `alacarte recover`.

use std::process::Command;

use alacarte_corpus::Program;
use alacarte_corpus::tools::CLANG;
use serde_json::{Value, json};

use crate::{alacarte, output, program};

fn report(options: &str) -> Value {
    serde_json::from_str(&output(
        alacarte(&format!("recover --format json {options}")).arg(program("study.c")),
    ))
    .unwrap()
}

#[test]
fn a_line_shows_each_recipe_or_the_reason() {
    let variable = |options: &str, name: &str| {
        let variables = report(options)["locations"][0]["variables"].clone();
        variables
            .as_array()
            .unwrap()
            .iter()
            .find(|variable| variable["name"] == name)
            .unwrap()
            .clone()
    };
    let product = variable("--line study.c:7 --strategy live", "product");
    assert_eq!(
        (&product["endangered"], &product["keep"]),
        (&json!(true), &json!([]))
    );
    assert!(
        product["steps"][0]
            .as_str()
            .unwrap()
            .contains("mul nsw i32 %a, %b"),
        "{product}"
    );
    assert_eq!(variable("--line 7", "a")["endangered"], false);
    assert_eq!(variable("--line 7", "limit")["value"], "i32 7");
    assert_eq!(
        variable("--line 7 --strategy avail", "old")["outcome"],
        "lost"
    );
    assert!(
        variable("--line 7", "old")["steps"][0]
            .as_str()
            .unwrap()
            .contains("load i32, ptr %cell")
    );
    assert!(
        variable("--line 9", "old")["reason"]
            .as_str()
            .unwrap()
            .contains("memory may have changed")
    );
}

#[test]
fn the_summary_counts_optimized_and_endangered_functions() {
    let summary = &report("")["summary"];
    let counts = [
        &summary["functions"],
        &summary["optimized"],
        &summary["live"]["endangered_functions"],
    ];
    assert_eq!(counts, [2, 1, 1]);
    let text = output(alacarte("recover").arg(program("study.c")));
    assert!(
        text.contains("2 functions, 1 optimized") && text.contains("recoverable with live-opt"),
        "{text}"
    );
}

#[test]
fn full_recovers_95_percent_in_bzip2() {
    let sources = Program::Bzip2.sources().unwrap().arguments();
    let report: Value =
        serde_json::from_str(&output(alacarte("recover --format json").args(sources))).unwrap();
    for variables in ["live", "in_scope"] {
        let strategies = report["summary"][variables]["strategies"]
            .as_array()
            .unwrap();
        let ratios: Vec<_> = strategies
            .iter()
            .map(|row| row["recoverability"].as_f64().unwrap())
            .collect();
        assert!(
            ratios.is_sorted() && ratios[0] < ratios[3] && ratios[3] >= 0.95,
            "{variables}: {ratios:?}"
        );
    }
}

#[test]
fn bad_input_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let bare = folder.path().join("bare.bc");
    output(
        Command::new(CLANG)
            .args(["-c", "-emit-llvm"])
            .arg(program("study.c"))
            .arg("-o")
            .arg(&bare),
    );
    for (options, file, message) in [
        ("", bare, "bare.bc: there is no debug information"),
        (
            "--line 2",
            program("study.c"),
            "study.c:2: the optimized program has no code",
        ),
        (
            "--line study.c:x",
            program("study.c"),
            "`x` is not a line number",
        ),
        (
            "--function absent",
            program("study.c"),
            "unknown function `absent`",
        ),
    ] {
        let result = alacarte(&format!("recover {options}"))
            .arg(file)
            .output()
            .unwrap();
        let stderr = String::from_utf8_lossy(&result.stderr);
        assert!(
            result.status.code() == Some(2) && stderr.contains(message),
            "{stderr}"
        );
    }
}

#[test]
fn a_line_whose_first_instruction_was_replaced_is_still_a_location() {
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/shell/sum.c");
    let shown = output(alacarte("recover --line 8").arg(source));
    assert!(shown.contains("mul nsw i32 %a, 2"), "{shown}");
}
