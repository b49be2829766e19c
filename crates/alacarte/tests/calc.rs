//! `alacarte calc`, as a user or a script sees it.

use std::process::Command;

use tempfile::TempDir;

const SUM: &str = "\
in n
step := 3
s := 0
if (n <= 0) goto 9
s := s + step * n
last := n
n := n - 1
goto 4
out s n
";

const CARELESS: &str = "m: x := e[v] ==> x := e[c]\nif conlit(c) && m |= <E(true U stmt(v := c))";

/// A folder with the files that the tests name.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        folder.write("sum", SUM);
        folder.write("careless", CARELESS);
        folder
    }

    fn write(&self, name: &str, text: &str) {
        std::fs::write(self.0.path().join(name), text).unwrap();
    }

    /// Checks the exit status, and returns standard output followed by standard error.
    fn calc(&self, arguments: &str, status: i32) -> String {
        let output = Command::new(env!("CARGO_BIN_EXE_alacarte"))
            .current_dir(&self.0)
            .arg("calc")
            .args(arguments.split(' '))
            .output()
            .unwrap();
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert_eq!(output.status.code(), Some(status), "{arguments}\n{text}");
        text
    }

    fn assert_says(&self, arguments: &str, status: i32, expected: &str) {
        let text = self.calc(arguments, status);
        assert!(text.contains(expected), "{arguments}\n{text}");
    }

    /// The numbers of transitions up and down in the file `stats`.
    fn transitions(&self) -> [u64; 2] {
        let bytes = std::fs::read(self.0.path().join("stats")).unwrap();
        let stats: serde_json::Value = serde_json::from_slice(&bytes).unwrap();
        assert_eq!(stats["schema"], 1);
        ["up", "down"].map(|direction| stats["transitions"][direction].as_u64().unwrap())
    }
}

#[test]
fn run_prints_the_same_outputs_however_it_gets_there() {
    let folder = Folder::new();
    for (options, moves) in [
        ("--osr off", false),
        ("--passes cp,dce,hoist", false),
        ("--passes cp,dce,hoist --osr random --seed 1", true),
        ("--osr random", true),
        ("--passes cp --derive 2:dce --link 1:3 --osr random", true),
        ("--passes cp,dce --script 4:2,9:1", true),
    ] {
        let printed = folder.calc(&format!("run sum {options} --stats stats n=10"), 0);
        assert_eq!(printed, "s = 165\nn = 0\n");
        assert_eq!(
            folder.transitions().map(|count| count > 0),
            [moves; 2],
            "{options}"
        );
    }
    assert_eq!(
        folder.calc("run sum n=-99999999999999999999", 0),
        "s = 0\nn = -99999999999999999999\n"
    );
}

#[test]
fn the_seed_decides_the_transitions() {
    let folder = Folder::new();
    let trace = |seed| {
        folder.calc(
            &format!("run sum --osr random --seed {seed} --trace n=5"),
            0,
        )
    };
    assert!(trace(1).contains("OSR to v1 [step := 3]"));
    assert_eq!(trace(1), trace(1));
    assert_ne!(trace(1), trace(2));
}

#[test]
fn a_failing_run_has_its_own_status_and_still_writes_statistics() {
    for (body, status, message) in [
        ("abort", 3, "aborted at instruction 2"),
        ("x := y", 4, "undefined variable `y` at instruction 2"),
        ("x := 1 / (a - 2)", 5, "division by zero at instruction 2"),
        ("goto 2", 6, "out of steps"),
        (
            "a := a * a\ngoto 2",
            7,
            "integer too large at instruction 2",
        ),
    ] {
        let folder = Folder::new();
        folder.write("bad", &format!("in a\n{body}\nout a"));
        let arguments = "run bad --osr random --max-steps 99 --max-bits 99 --stats stats a=2";
        folder.assert_says(arguments, status, &format!("error: bad: {message}"));
        let [up, down] = folder.transitions();
        assert!(up == down || up == down + 1);
    }
}

#[test]
fn bad_input_names_the_place_and_the_cause() {
    let folder = Folder::new();
    folder.write("typo", "in a\r\n\tx := a +* 1\r\nout x");
    folder.write("grows", "m: x := e ==> x := e + 0");
    let typo = "typo:2:10: expected an expression, found `*`\n     x := a +* 1\n             ^\n";
    for (arguments, message) in [
        ("run typo a=1", typo),
        ("run absent", "cannot read absent"),
        ("run sum", "sum: instruction 1 needs the input `n`"),
        ("run sum n=1 m=2", "`m` is not an input"),
        ("run sum n=1 n=2", "`n` is given twice"),
        ("run sum n=1.5", "expected a decimal integer"),
        ("run sum --passes cp,cse n=1", "unknown pass `cse`"),
        ("run sum --passes sum n=1", "sum:1:1: expected a rewrite"),
        (
            "run sum --passes grows n=1",
            "grows: pass 1 does not settle",
        ),
        (
            "run sum --derive 5:cp n=1",
            "--derive 5:cp: there is no version 5",
        ),
        (
            "run sum --script 1:1 n=1",
            "version 1, which has no edge to version 1",
        ),
        (
            "run sum --stats absent/stats n=1",
            "cannot write absent/stats",
        ),
        ("map sum --at 10", "sum has no point 10"),
        (
            "query sum live(q)",
            "formula:1:6: the program has no variable `q`",
        ),
        (
            "query sum point(10)",
            "formula:1:7: the program has no point 10",
        ),
        ("compose sum typo", "typo:2:10"),
    ] {
        folder.assert_says(arguments, 2, message);
    }
}

#[test]
fn query_prints_substitutions_and_points() {
    let folder = Folder::new();
    assert_eq!(folder.calc("query sum is_live(step)", 0), "at 3-8\n");
    assert_eq!(folder.calc("query sum is_live(last)", 0), "nowhere\n");
    let printed = folder.calc("query sum use(?x)&&urdef(?x,?l)", 0);
    assert_eq!(printed, "?x = step, ?l = 2  at 5\n");
    folder.assert_says(
        "query sum def(?x) --max-answers 1",
        0,
        "at 1, 7\n... and more",
    );
}

#[test]
fn map_prints_both_versions_and_both_directions() {
    let folder = Folder::new();
    folder.write("small", "in a\nk := 2\nx := a * k\nout x");
    let expected = "   base        optimized   up  down
1  in a        in a        -   -
2  k := 2      skip        -   -
3  x := a * k  x := a * 2  -   k := 2
4  out x       out x       -   -

rewrites: cp 1, dce 1
feasible: up 4 of 4, down 4 of 4
";
    assert_eq!(folder.calc("map small --passes cp,dce", 0), expected);
    let expected = "# up at 3\nin a k\nout a\n# down at 3\nin a\nk := 2\nout a k\n";
    assert_eq!(folder.calc("map small --passes cp,dce --at 3", 0), expected);
}

#[test]
fn a_shipped_rule_works_the_same_from_a_file() {
    let folder = Folder::new();
    folder.write("mine", &folder.calc("show-rule cp", 0));
    let optimized = folder.calc("map sum --program --passes mine", 0);
    assert_eq!(optimized, folder.calc("map sum --program --passes cp", 0));
    assert!(optimized.contains("5: s := s + 3 * n"));
}

#[test]
fn explore_finds_a_script_for_each_outcome() {
    let folder = Folder::new();
    folder.assert_says("explore sum n=3", 0, "deterministic on these inputs");
    folder.assert_says("explore sum --max-steps 5 n=3", 0, "undecided");
    let report = folder.calc("explore sum --passes careless n=3", 1);
    let (outcome, script) = (report
        .lines()
        .find_map(|line| line.split_once(" (--script ")))
    .unwrap();
    let replay = format!(
        "run sum --passes careless --script {} n=3",
        script.trim_end_matches(')')
    );
    let outputs = folder.calc(&replay, 0).trim_end().replace('\n', ", ");
    assert_eq!(outcome, format!("finished with {outputs}"));
    assert_ne!(outputs, "s = 18, n = 0");
}

#[test]
fn test_rule_refutes_or_says_that_it_proves_nothing() {
    let folder = Folder::new();
    folder.write("never", "m: skip ==> abort if false");
    folder.assert_says(
        "test-rule careless",
        1,
        "careless is not live-variable equivalent",
    );
    folder.assert_says("test-rule dce --programs 500", 0, "That is no proof");
    folder.assert_says("test-rule never --programs 500", 0, "so it is untested");
}

#[test]
fn composed_and_generated_programs_run() {
    let folder = Folder::new();
    folder.write("double", "in s\nt := 2 * s\nout t");
    folder.write("both", &folder.calc("compose sum double", 0));
    assert_eq!(folder.calc("run both n=10", 0), "t = 330\n");

    folder.write("random", &folder.calc("generate --size 300 --seed 4", 0));
    let outputs = folder.calc("run random a=1 b=2", 0);
    assert_eq!(folder.calc("run random --osr random a=1 b=2", 0), outputs);
    let row = folder.calc("bench --sizes 300 --seed 4", 0);
    let cells: Vec<_> = row.lines().last().unwrap().split_whitespace().collect();
    let feasible = format!("feasible: up {} of 300, down {} of 300", cells[2], cells[3]);
    folder.assert_says("map random", 0, &feasible);
}
