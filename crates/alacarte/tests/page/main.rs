//! The page of `--format html`, in a real browser, against the text and JSON of the same command.

mod browser;

use std::process::Command;

use alacarte_corpus::{Level, Program, tools};
use browser::Browser;
use serde_json::Value;

const SUBJECT: &str = "tests/page/subject.c";

fn alacarte(arguments: &[&str], format: &str) -> Vec<u8> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_alacarte"));
    tools::run(command.args(arguments).args(["--format", format])).unwrap()
}

fn json(arguments: &[&str]) -> Value {
    serde_json::from_slice(&alacarte(arguments, "json")).unwrap()
}

#[track_caller]
fn assert_shows(browser: &mut Browser, selector: &str, expected: &str) {
    let text = browser.text(selector);
    assert!(
        text.contains(expected),
        "{selector} lacks {expected:?}: {text}"
    );
}

#[test]
fn keys_alone_reach_a_plan_and_its_landing_point() {
    let mut browser = Browser::open(&alacarte(&["map", SUBJECT], "html"), "");
    assert_eq!(browser.text("#matches"), "3 of 3 functions");
    browser.press("/ O R G");
    assert_eq!(browser.text("#matches"), "1 of 3 functions");
    browser.press("Enter");
    assert_eq!(browser.text("#function"), "forget");
    browser.press("/ s c Enter Enter ArrowDown");
    assert_shows(&mut browser, "#details", "base:3");

    browser.press("End Home n");
    let point = browser.text("#details h4");
    let plan = json(&[
        "map",
        SUBJECT,
        "--function",
        "scale",
        "--at",
        &point,
        "--strategy",
        "live",
    ]);
    let landing = format!("opt:{}", plan["landing"]);
    for expected in [
        plan["compensation"][0].as_str().unwrap(),
        &format!("Lands at {landing}"),
        "subject.c:6 for (int i = 0; i < count; i++)",
    ] {
        assert_shows(&mut browser, "#details", expected);
    }
    browser.press("Enter");
    assert_eq!(browser.text("#details h4"), landing);
    assert_eq!(browser.evaluate("document.activeElement.id"), "opt");
    assert_eq!(
        browser.evaluate("location.hash"),
        format!("#function=scale&point={landing}")
    );
    browser.press("Tab");
    assert_eq!(browser.evaluate("document.activeElement.id"), "details");
}

#[test]
fn a_safepoint_shows_each_of_its_frames() {
    let arguments = ["map", "tests/verification/inlined.c", "--passes=O2"];
    let menu = json(&arguments);
    let mut safepoints = menu["functions"][0]["safepoints"]
        .as_array()
        .unwrap()
        .iter();
    let deepest = safepoints
        .find(|each| each["frames"][2].is_object())
        .unwrap();
    let place = format!("#function=main&point=opt:{}", deepest["point"]);
    let mut browser = Browser::open(&alacarte(&arguments, "html"), &place);
    for frame in deepest["frames"].as_array().unwrap() {
        let landing = format!(
            "{}:{}",
            frame["function"].as_str().unwrap(),
            frame["landing"]
        );
        assert_shows(&mut browser, "#details", &landing);
        assert_shows(
            &mut browser,
            "#details",
            frame["keep"][0][0].as_str().unwrap(),
        );
    }
    assert_shows(
        &mut browser,
        "#details",
        deepest["rebuilt"][0].as_str().unwrap(),
    );
}

#[test]
fn colours_keep_sets_and_reasons_are_those_of_each_strategy() {
    let at = |point: &str, strategy: &str| {
        json(&[
            "map",
            SUBJECT,
            "--function",
            "forget",
            "--at",
            point,
            "--strategy",
            strategy,
        ])
    };
    let page = alacarte(&["map", SUBJECT], "html");
    let mut browser = Browser::open(&page, "#function=forget&point=opt:1");
    let (refusal, plan) = (at("opt:1", "live-opt"), at("opt:1", "avail"));
    let reason = refusal["explanation"].as_str().unwrap();
    assert_eq!(browser.text("#opt [aria-selected=true] .tag"), "avail");
    assert_shows(
        &mut browser,
        "#details",
        &format!("Keep set {}", plan["keep"][0].as_str().unwrap()),
    );
    assert_shows(
        &mut browser,
        "#details",
        &format!("Why not live-opt {reason}"),
    );

    let page = alacarte(&["map", SUBJECT, "--strategy", "live-opt"], "html");
    let mut browser = Browser::open(&page, "#function=forget&point=opt:0");
    browser.press("x");
    assert_shows(&mut browser, "#details", "opt:1 infeasible");
    assert_shows(&mut browser, "#details", &format!("Reason {reason}"));
}

#[test]
fn names_stay_text() {
    let name = "</script><!--<img src=x onerror=alert(1)>&amp;#é";
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("<i>.ll");
    let ir = format!("define i32 @\"{name}\"(i32 %\"<b>\") {{\n\"<u>\":\n  ret i32 %\"<b>\"\n}}\n");
    std::fs::write(&file, ir).unwrap();
    let mut browser = Browser::open(&alacarte(&["map", file.to_str().unwrap()], "html"), "");
    browser.press("/ Enter Enter");
    assert_eq!(browser.text("#function"), name);
    assert_eq!(browser.text("#functions .name"), name);
    assert_eq!(browser.text("#title"), "OSR points of <i>.ll");
    assert_shows(&mut browser, "#base", "\"<u>\":");
    assert_shows(&mut browser, "#details", "ret i32 %\"<b>\"");
    assert_eq!(
        browser.evaluate("document.querySelectorAll('img, i, b, u').length"),
        0
    );
}

#[test]
fn all_of_lua_makes_a_small_document() {
    let lua = Program::Lua.bitcode(Level::O0).unwrap();
    let arguments = ["map", lua.to_str().unwrap()];
    let (page, report) = (alacarte(&arguments, "html"), json(&arguments));
    let functions = report["functions"].as_array().unwrap();
    let total = |way: &str, key: &str| -> u64 {
        functions
            .iter()
            .map(|f| f[way][key].as_u64().unwrap())
            .sum()
    };
    let points = total("up", "points") + total("down", "points");
    assert!(
        (page.len() as u64) < 128 * points,
        "{} bytes for {points} points",
        page.len()
    );

    let mut browser = Browser::open(&page, "");
    let bars = browser.text("#program-bars").replace(',', "");
    for way in ["up", "down"] {
        let share = (total(way, "feasible") * 10_000 / total(way, "points")) as f64 / 100.0;
        assert!(
            bars.contains(&format!("{share}% of {} points", total(way, "points"))),
            "{bars}"
        );
    }
    assert_eq!(browser.text("#function"), "luaV_execute");
    browser.press("/ Enter Enter End");
    let interpreter = functions
        .iter()
        .find(|f| f["name"] == "luaV_execute")
        .unwrap();
    let last = interpreter["base"]["instructions"].as_u64().unwrap() - 1;
    assert_eq!(
        browser.text("#base [aria-selected=true] .number"),
        last.to_string()
    );
    let elements = browser.evaluate("document.querySelectorAll('*').length");
    assert!(elements.as_u64().unwrap() < 2000, "{elements} elements");
    assert_eq!(
        browser.evaluate("performance.getEntriesByType('resource').length"),
        0
    );
}

#[test]
fn recovery_shows_each_variable_and_the_ratio() {
    let mut browser = Browser::open(
        &alacarte(&["recover", SUBJECT], "html"),
        "#function=forget&point=opt:1",
    );
    let line = json(&["recover", SUBJECT, "--line=14"]);
    let variables = line["locations"][0]["variables"].as_array().unwrap();
    let doubled = variables
        .iter()
        .find(|variable| variable["name"] == "doubled")
        .unwrap();
    for expected in [
        "opt:1 avail",
        "subject.c:14 use(x);",
        &format!(
            "doubled, by avail {}",
            doubled["steps"][0].as_str().unwrap()
        ),
        "Intact x = %x",
    ] {
        assert_shows(&mut browser, "#details", expected);
    }

    let weak = ["recover", SUBJECT, "--strategy=live"];
    let mut browser = Browser::open(&alacarte(&weak, "html"), "#function=forget");
    let ratio = json(&weak)["summary"]["in_scope"]["strategies"][0]["recoverability"]
        .as_f64()
        .unwrap();
    assert_shows(
        &mut browser,
        "#program-bars",
        &format!("{}%", (ratio * 1e4 + 1e-6).floor() / 100.0),
    );
    browser.press("/ f o r g Enter Enter x");
    assert_shows(&mut browser, "#details", "doubled is lost");
}
