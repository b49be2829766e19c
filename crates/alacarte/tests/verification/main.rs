//! `verify` can fail, and says where.

use std::process::{Command, Output};

use alacarte_corpus::process::observe;

const PROMOTED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/verification/promoted.c");
const INLINED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/verification/inlined.c");
const INPUT: &[u8] = b"5000\n";

fn alacarte(arguments: &[&str]) -> Output {
    run(Command::new(env!("CARGO_BIN_EXE_alacarte")).args(arguments))
}

fn run(command: &mut Command) -> Output {
    let outcome = observe(command, INPUT).unwrap();
    Output {
        status: outcome.status,
        stdout: outcome.stdout,
        stderr: outcome.stderr,
    }
}

#[track_caller]
fn expect(output: &Output, status: i32, words: &str) -> String {
    let text = String::from_utf8_lossy(&[&output.stdout[..], &output.stderr].concat()).into_owned();
    assert!(
        output.status.code() == Some(status) && text.contains(words),
        "{}: {text}",
        output.status
    );
    text
}

/// The difference must be narrowed to one point, whose command shows it again, and which is sound
/// without the sabotage.
#[track_caller]
fn check_caught(subject: &[&str], sabotage: &str, direction: &str) {
    let report = expect(
        &alacarte(&[&["verify", "--sabotage", sabotage], subject].concat()),
        1,
        &format!("after going {direction}"),
    );
    let replay = report
        .lines()
        .find_map(|line| line.strip_prefix("replay: "))
        .expect(&report);
    expect(
        &run(Command::new("sh").args(["-c", replay])),
        1,
        "difference: ",
    );
    let words = shlex::split(replay).unwrap();
    let only = words
        .iter()
        .find(|word| word.starts_with("--only=main:"))
        .expect(&report);
    expect(
        &alacarte(&[&["verify", only], subject].concat()),
        0,
        "no difference",
    );
}

#[test]
fn swapped_operands_are_caught() {
    check_caught(&[PROMOTED], "swap-operands", "");
}

#[test]
fn dropped_stores_are_caught() {
    check_caught(&[PROMOTED], "drop-stores", "down");
}

#[test]
fn late_landings_are_caught() {
    check_caught(&[PROMOTED], "land-late", "");
}

#[test]
fn each_sabotage_of_a_safepoint_is_caught() {
    for sabotage in ["swap-operands", "drop-stores", "land-late"] {
        check_caught(&[INLINED, "--passes=O2"], sabotage, "down");
    }
}

#[test]
fn sound_plans_pass_under_each_strategy() {
    let fired = |strategy| {
        let report = expect(
            &alacarte(&["verify", PROMOTED, "--strategy", strategy]),
            0,
            "no difference",
        );
        report
            .split_whitespace()
            .find_map(|word| word.parse::<u32>().ok())
            .unwrap()
    };
    let counts = ["live", "live-opt", "avail", "full"].map(fired);
    assert!(
        counts.is_sorted() && counts[0] > 0 && counts[2] < counts[3],
        "{counts:?}"
    );
}

#[test]
fn a_program_that_varies_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let source = folder.path().join("pid.c");
    std::fs::write(
        &source,
        "#include <stdio.h>\n#include <unistd.h>\nint main(void) { printf(\"%d\", getpid()); }\n",
    )
    .unwrap();
    expect(
        &alacarte(&["verify", source.to_str().unwrap()]),
        2,
        "two undisturbed runs differ",
    );
}

#[test]
fn a_point_that_is_not_there_is_refused() {
    expect(
        &alacarte(&["verify", PROMOTED, "--only", "main:opt:9999"]),
        2,
        "does not reach",
    );
    expect(
        &alacarte(&["verify", PROMOTED, "--only", "absent:opt:1"]),
        2,
        "`absent`",
    );
}

#[test]
fn map_proves_each_feasible_plan() {
    let menu: serde_json::Value =
        serde_json::from_slice(&alacarte(&["map", PROMOTED, "--format", "json"]).stdout).unwrap();
    let feasible: u64 = ["up", "down"]
        .iter()
        .map(|way| menu["functions"][0][way]["feasible"].as_u64().unwrap())
        .sum();
    expect(
        &alacarte(&["map", PROMOTED, "--check"]),
        0,
        &format!("{feasible} plans proved, 0 rejected"),
    );
}

/// A program can tell the JIT's executable from a native one only by looking for the difference.
#[test]
fn the_reference_is_a_native_build() {
    let folder = tempfile::tempdir().unwrap();
    let source = folder.path().join("prying.c");
    let prints_first_byte =
        "#include <stdio.h>\nint main(void) { printf(\"%d\", *(unsigned char *)main == 0xFF); }";
    std::fs::write(&source, prints_first_byte).unwrap();
    expect(
        &alacarte(&["verify", source.to_str().unwrap()]),
        1,
        "in base code and no transition, line 1 of stdout has \"1\", not \"0\"",
    );
}

#[test]
fn points_have_the_numbers_that_map_gives_them_at_o2() {
    let report = expect(
        &alacarte(&["verify", PROMOTED, "--sabotage", "drop-stores"]),
        1,
        "main:opt:",
    );
    let (_, rest) = report.split_once("main:opt:").unwrap();
    let (number, rest) = rest.split_once(' ').unwrap();
    let opcode = rest
        .lines()
        .next()
        .unwrap()
        .split(" = ")
        .last()
        .unwrap()
        .trim_start_matches('(');
    let point = format!("opt:{number}");
    let plan = expect(
        &alacarte(&["map", "-O2", PROMOTED, "--function=main", "--at", &point]),
        0,
        "store",
    );
    assert!(
        plan.lines()
            .next()
            .unwrap()
            .contains(opcode.split(' ').next().unwrap()),
        "{report}{plan}"
    );
    expect(
        &alacarte(&["verify", PROMOTED, "--only", &format!("main:{point}")]),
        0,
        "1 of the points also by the library's exits",
    );
}

#[test]
fn map_shows_the_chain_of_each_safepoint_that_verify_fires() {
    let map = |more: &[&str]| alacarte(&[&["map", INLINED, "--passes=default<O2>"], more].concat());
    let menu: serde_json::Value = serde_json::from_slice(&map(&["--format=json"]).stdout).unwrap();
    let main = &menu["functions"][0];
    let (safepoints, down) = (main["safepoints"].as_array().unwrap(), &main["down"]);
    let size = |key: &str| main["opt"][key].as_u64().unwrap();
    assert_eq!(down["points"], size("instructions") - size("phis"));
    assert_eq!(down["feasible"], safepoints.len());
    let proved = format!("{} plans proved, 0 rejected", safepoints.len());
    expect(&map(&["--check"]), 0, &proved);

    let deepest = safepoints
        .iter()
        .find(|each| each["frames"][2]["function"] == "mix")
        .unwrap();
    let point = format!("opt:{}", deepest["point"]);
    let plan = expect(
        &map(&["--function=main", "--at", &point]),
        0,
        "rebuild slot0 = 8 bytes",
    );
    for words in [
        "to   main:",
        "to   halves:",
        "%lower := slot0",
        "to   mix:",
        "%range := slot0",
    ] {
        assert!(plan.contains(words), "{plan}");
    }
    expect(
        &map(&["--function=main", "--at=opt:0"]),
        0,
        "goes on to the next safepoint",
    );
    let only = format!("--only=main:{point}");
    expect(
        &alacarte(&["verify", INLINED, "--passes=O2", &only]),
        0,
        "1 rebuilt three frames",
    );
    expect(
        &alacarte(&["verify", INLINED, "--passes=O2", "--only=main:opt:0"]),
        2,
        "is no safepoint",
    );
}
