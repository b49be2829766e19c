//! The workbench, driven by scripts.

use std::fs;
use std::process::Command;

use alacarte_corpus::{process, tools};
use tempfile::TempDir;

struct Transcript {
    status: Option<i32>,
    out: String,
    errors: String,
}

/// A folder with `sum.c`.
fn folder() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::copy("tests/shell/sum.c", folder.path().join("sum.c")).unwrap();
    folder
}

fn alacarte(folder: &TempDir, arguments: &[&str], input: &str) -> Transcript {
    let mut command = Command::new(env!("CARGO_BIN_EXE_alacarte"));
    let outcome = process::observe(
        command.args(arguments).current_dir(folder),
        input.as_bytes(),
    )
    .unwrap();
    let [out, errors] =
        [outcome.stdout, outcome.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Transcript {
        status: outcome.status.code(),
        out,
        errors,
    }
}

/// Runs `load sum.c` and the commands. After `=>` is what a command must print, and after `=!` what
/// it must fail with; `...` stands for any text.
#[track_caller]
fn check(folder: &TempDir, session: &str) {
    let (mut script, mut printed, mut failures) =
        (String::from("load sum.c\n"), String::new(), String::new());
    for (number, line) in (2..).zip(session.lines()) {
        let (command, output) = line.split_once(" => ").unwrap_or((line, ""));
        let (command, failure) = command.split_once(" =! ").unwrap_or((command, ""));
        script += &format!("{command}\n");
        printed += &format!("...{}", output.replace("\\n", "\n"));
        if !failure.is_empty() {
            failures += &format!("...error: <stdin>:{number}: ...{failure}");
        }
    }
    let Transcript {
        status,
        out,
        errors,
    } = alacarte(folder, &["shell"], &script);
    for (text, pattern) in [(&out, &printed), (&errors, &failures)] {
        let mut rest = text.as_str();
        for part in pattern.split("...") {
            rest = rest
                .split_once(part)
                .unwrap_or_else(|| panic!("{part:?} is missing:\n{out}\n{errors}"))
                .1;
        }
    }
    assert_eq!(
        errors.matches("error: <stdin>").count(),
        session.matches(" =! ").count(),
        "{errors}"
    );
    assert_eq!(
        status,
        Some(if failures.is_empty() { 0 } else { 2 }),
        "{errors}"
    );
}

#[test]
fn inspecting_versions() {
    let folder = folder();
    check(
        &folder,
        r"optimize sum hoisted --passes licm => hoisted: i64 (ptr, i32, i32, i32)...from sum by loop-mssa(licm)
          clone hoisted twin => a copy of hoisted
          list tw => twin:
          print sum => entry:\n    0  %add = add nsw i32 %a, %b
          print twin --ir => define...@twin(
          log hoisted => loop-mssa(licm) hoist(%add1 = add nsw i32 %add, 1)
          cfg sum => for.cond -> for.body, for.end\n
          cfg sum --dot sum.dot
          plan sum for.cond => from sum:...to   twin:...%comp.0 = add nsw i32 %add, 1
          map twin --to sum --strategy live => twin to sum, by live
          asm hoisted => hoisted:...imul...ret
          help osr => --every",
    );
    assert!(
        fs::read_to_string(folder.path().join("sum.dot"))
            .unwrap()
            .contains("1 -> 2;")
    );
}

#[test]
fn menus_and_recipes_are_those_of_the_commands() {
    let folder = folder();
    let shell = alacarte(
        &folder,
        &["shell"],
        "load sum.c\noptimize sum\nmap sum\nmap sum.opt\nrecover sum.opt 7",
    );
    let menu = alacarte(&folder, &["map", "sum.c", "--function=sum", "--points"], "");
    let recipes = alacarte(&folder, &["recover", "sum.c", "--line=7"], "");
    assert!(menu.out.contains(" +1 ") && recipes.out.contains("recovered as"));
    for line in menu
        .out
        .lines()
        .chain(recipes.out.lines())
        .filter(|line| line.starts_with(' '))
    {
        assert!(shell.out.contains(line), "{line}\n{}", shell.out);
    }
}

#[test]
fn osr_points_fire_in_both_directions() {
    check(
        &folder(),
        r"optimize sum
          call sum i32[1,2,3] 3 1 1 => = 18\n
          osr sum for.cond --every 2 => to   sum.opt:
          call triple => = 18\n1 transition\n
          osr sum.opt for.cond --every 2
          call sum i32[5;100] 100 1 1 => = 1500\n50 transitions\n
          list sum => OSR point at...to sum.opt...OSR point at...a continuation
          osr sum.opt for.cond --strategy live =! infeasible
          time sum.opt i32[5;100] 100 1 1 --repeat 3 => = 1500\n...the median of 3 calls",
    );
}

#[test]
fn arguments_results_and_lasting_variables() {
    check(
        &folder(),
        r"call mix -2 1.5 0.25 => = -2.75\n
          call negate double[1,2.5,3] 2 => argument 1 = [-1.0,-2.5,3.0]\n
          call main 2 'str[name,two words]' => two words 1\n= 12\n
          call printf 'é!' => é!= 3\n
          call count => = 101\n
          call apply @count => = 102\n
          call peek => = 102\n
          call load i32[0xffffffff] => = -1\n
          call mix 256 0 0 =! argument 1: 256 does not fit in i8
          call mix 1 =! needs 3 arguments, not 1
          call load i32[0;99999999999] =! limit",
    );
}

#[test]
fn nothing_ends_the_shell_but_quit() {
    let folder = folder();
    let old = fs::read("tests/fixtures/llvm14.bc").unwrap();
    fs::write(folder.path().join("cut.bc"), &old[..600]).unwrap();
    fs::write(folder.path().join("loop.osr"), "source loop.osr").unwrap();
    check(
        &folder,
        r"call count => = 101\n
          call load null =! SIGSEGV
          call leave 7 =! `leave` exited with status 7
          call count => = 101\n
          call borrow 1 =! unresolved symbol `outside`
          load cut.bc =! cut.bc
          load sum.c =! multiply defined
          optimize sum main =! taken
          optimize sum --passes gvn =! gvn
          plan sum 0 =! no other version
          print absent =! unknown function
          lisst =! unknown command...list
          print 'sum =! quote
          source loop.osr
          call count => = 102\n
          reset
          call count =! nothing is loaded
          quit
          never read",
    );
}

#[test]
fn shared_libraries_and_further_files() {
    let folder = folder();
    fs::write(
        folder.path().join("outside.c"),
        "int outside(int x) { return x * 10; }",
    )
    .unwrap();
    let cxx = "#include <string>\nstd::string text(3, 'x');\n\
        extern \"C\" int caught() { try { return text.at(9); } catch (...) { return text.size(); } }";
    fs::write(folder.path().join("more.cpp"), cxx).unwrap();
    let mut clang = Command::new(tools::CLANG);
    tools::run(
        clang
            .args(["-shared", "outside.c", "-o", "libout.so.1"])
            .current_dir(&folder),
    )
    .unwrap();
    check(
        &folder,
        r"load libabsent.so =! libabsent.so
          load libout.so.1
          call borrow 4 => = 41\n
          load more.cpp -std=c++17
          call caught => = 3\n
          call borrow 5 => = 51\n",
    );
}

#[test]
fn a_script_as_windows_saves_it() {
    let folder = folder();
    let script = "\u{feff}load sum.c\r\n\r\n# A comment.\r\nwrong\r\ncall peek # Another.\r\n";
    let wide = script.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [script.as_bytes().to_vec(), wide] {
        fs::write(folder.path().join("mon é.osr"), bytes).unwrap();
        let transcript = alacarte(&folder, &["shell", "mon é.osr"], "");
        assert!(transcript.out.ends_with("= 100\n"), "{}", transcript.out);
        assert!(
            transcript
                .errors
                .starts_with("error: mon é.osr:4: unknown command"),
            "{}",
            transcript.errors
        );
    }
}

#[test]
fn a_version_from_o2_goes_down_at_the_safepoint_that_is_armed() {
    let folder = folder();
    let source = "static int calls;\n\
        static long step(long x) { calls++; return x % 2 ? 3 * x + 1 : x / 2; }\n\
        static long walk(long x) { long steps = 0; for (; x != 1; steps++) x = step(x); return steps; }\n\
        long both(long x) { return 1000 * walk(x) + calls; }\n";
    fs::write(folder.path().join("walk.c"), source).unwrap();
    let start = "load walk.c\noptimize both fast --passes O2";
    let listing = alacarte(&folder, &["shell"], &format!("{start}\nmap fast\n")).out;
    let line = listing
        .lines()
        .find(|line| line.ends_with("safepoint (loop)"));
    let point = line.expect(&listing).split_whitespace().next().unwrap();
    check(
        &folder,
        &format!(
            "{start} => fast: i64 (i64), ... from both by O2
             call fast 27 => = 111111\\n
             call both 27 => = 111222\\n
             plan fast {point} => to   both:...to   walk:...keep %steps.0
             osr fast {point} --every 50
             call fast 27 => = 111111\\n1 transition
             list fast => OSR point at {point}, to both
             plan fast 0 =! is not the number of a safepoint
             log fast =! has safepoints and no mapping"
        ),
    );
}
