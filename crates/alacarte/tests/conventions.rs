//! What any command-line tool is expected to do: help, versions, colours, pipes and odd files.

use std::fs;
use std::path::Path;
use std::process::{Command, Output, Stdio};

use alacarte_corpus::tools;

const RETURNS_42: &str = "define i32 @main() {\n  ; The answer.\n  ret i32 42\n}\n";
const OLD_BITCODE: &str = "tests/fixtures/llvm14.bc";
const LOOP: &str = "tests/fixtures/one_activation.c";

fn alacarte(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_alacarte"));
    command.args(arguments);
    command
}

fn printed(command: &mut Command) -> String {
    String::from_utf8(tools::run(command).unwrap()).unwrap()
}

fn on_file(command: &str, name: &str, contents: impl AsRef<[u8]>) -> Output {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join(name);
    fs::create_dir_all(file.parent().unwrap()).unwrap();
    fs::write(&file, contents).unwrap();
    alacarte(&[command, name])
        .current_dir(&folder)
        .output()
        .unwrap()
}

#[track_caller]
fn assert_refused(output: Output, expected: &str) {
    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(2), "{message}");
    assert!(message.contains(expected), "{message}");
}

#[test]
fn every_command_has_help_with_an_example() {
    let mut paths = vec![String::new()];
    let mut visited = 0;
    while let Some(path) = paths.pop() {
        let help = printed(alacarte(&["help"]).args(path.split_whitespace()));
        let (_, examples) = help
            .split_once("Example")
            .unwrap_or_else(|| panic!("{help}"));
        assert!(examples.contains(&format!("alacarte {path}")), "{help}");
        let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
        let names = listed.map_while(|line| line.split_whitespace().next());
        paths.extend(
            names
                .filter(|name| *name != "help")
                .map(|name| format!("{path} {name}").trim().to_owned()),
        );
        visited += 1;
    }
    assert!(visited > 10);
}

#[test]
fn version_names_llvm() {
    let llvm = printed(Command::new(tools::CLANG).arg("-dumpversion"));
    let expected = format!(
        "alacarte {} (LLVM {})\n",
        env!("CARGO_PKG_VERSION"),
        llvm.trim()
    );
    assert_eq!(printed(&mut alacarte(&["--version"])), expected);
}

#[test]
fn bash_completes_commands_and_values() {
    let script = printed(&mut alacarte(&["completions", "bash"]));
    let complete = |words: &str| {
        let ask = r#"COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
            _alacarte alacarte "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[@]}""#;
        let mut bash = Command::new("bash");
        let input = format!("{script}\nCOMP_WORDS=(alacarte {words})\n{ask}");
        let outcome = alacarte_corpus::process::observe(&mut bash, input.as_bytes()).unwrap();
        String::from_utf8(outcome.stdout).unwrap()
    };
    assert_eq!(complete("ver"), "verify\n");
    assert_eq!(complete("map --format h"), "html\n");
}

#[test]
fn no_color_turns_colours_off() {
    let forced = || {
        let mut command = alacarte(&["--help"]);
        command.env("CLICOLOR_FORCE", "1").env_remove("NO_COLOR");
        command
    };
    assert!(printed(&mut forced()).contains('\x1b'));
    assert!(!printed(forced().env("NO_COLOR", "1")).contains('\x1b'));
}

#[test]
fn a_closed_pipe_ends_each_command_quietly() {
    let closed = || Stdio::from(std::io::pipe().unwrap().1);
    for arguments in [
        &["--help"][..],
        &["completions", "zsh"],
        &["map", LOOP],
        &["map", LOOP, "--points"],
        &["map", LOOP, "--format=json"],
        &["map", LOOP, "--format=html"],
        &["verify", OLD_BITCODE],
        &["recover", LOOP],
        &["shell", "tests/fixtures/list.osr"],
        &["calc", "generate", "--size=2000"],
    ] {
        let output = alacarte(arguments).stdout(closed()).output().unwrap();
        assert!(
            output.status.success() && output.stderr.is_empty(),
            "{arguments:?}: {output:?}"
        );
    }
    let status = alacarte(&["map", "absent.c"])
        .stderr(closed())
        .status()
        .unwrap();
    assert_eq!(status.code(), Some(2));
}

#[test]
fn paths_with_spaces_and_accents() {
    let c = on_file(
        "run",
        "à la carte/mon menu é.c",
        "int main(void) { return 42; }",
    );
    assert_eq!(c.status.code(), Some(42));
    assert_eq!(
        on_file("run", "à la/carte .ll", RETURNS_42).status.code(),
        Some(42)
    );
    assert_refused(
        on_file("map", "à la/carte.ll", "nonsense"),
        "à la/carte.ll:1:1",
    );
}

#[test]
fn text_as_windows_saves_it() {
    let crlf = RETURNS_42.replace('\n', "\r\n");
    let marked = format!("\u{feff}{crlf}");
    let wide = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [crlf.into_bytes(), marked.into_bytes(), wide] {
        assert_eq!(on_file("run", "input.ll", bytes).status.code(), Some(42));
    }
}

#[test]
fn ir_from_an_older_llvm() {
    for file in [OLD_BITCODE, "tests/fixtures/llvm14.ll"] {
        assert_eq!(alacarte(&["run", file]).status().unwrap().code(), Some(42));
    }
}

#[test]
fn bitcode_from_a_newer_llvm() {
    // The first block spells its producer with six bits a character, and not on a byte boundary.
    let spell = |digits: [u128; 2]| digits[0] | digits[1] << 6;
    let digit = |value: u128| 52 + value;
    let (old, new) = (spell([1, 4].map(digit)), spell([9, 9].map(digit)));
    let mut bytes = fs::read(OLD_BITCODE).unwrap();
    let start = u128::from_le_bytes(bytes[12..28].try_into().unwrap());
    let shift = (0..116)
        .find(|shift| start >> shift & 0xfff == old)
        .unwrap();
    bytes[12..28].copy_from_slice(&(start ^ (old ^ new) << shift).to_le_bytes());
    assert_refused(
        on_file("map", "input.bc", bytes),
        "input.bc: the bitcode is from LLVM 99, which is newer",
    );
}

#[test]
fn code_for_another_target() {
    let mut clang = Command::new(tools::CLANG);
    clang.args([
        "--target=wasm32",
        "-c",
        "-emit-llvm",
        "-o-",
        "tests/page/subject.c",
    ]);
    assert_refused(
        on_file("run", "input.bc", tools::run(&mut clang).unwrap()),
        "another target, wasm32",
    );
    for (layout, cause) in [("e-p:32:32", "32-bit pointers"), ("E", "byte order")] {
        let ir = format!("target datalayout = \"{layout}\"\n{RETURNS_42}");
        assert_refused(on_file("run", "input.ll", ir), cause);
    }
}

#[test]
fn files_of_other_kinds_get_advice() {
    assert_refused(
        on_file("map", "main.rs", "fn main() {}"),
        "rustc --emit=llvm-bc",
    );
    assert_refused(on_file("map", "main.o", "\x7fELF\x02"), "machine code");
    assert_refused(on_file("map", "main.h", "int x;"), "read as LLVM IR");
}

#[test]
fn input_past_the_limits() {
    let folder = tempfile::tempdir().unwrap();
    let huge = folder.path().join("huge.bc");
    // The file is sparse. With the one before it, it is just too much.
    fs::File::create(&huge).unwrap().set_len(512 << 20).unwrap();
    let output = alacarte(&["map"])
        .args([Path::new(OLD_BITCODE), &huge])
        .output()
        .unwrap();
    assert_refused(
        output,
        "huge.bc: the input is larger than the limit of 512 MiB",
    );

    let ir = format!(
        "define void @long() {{\n{}ret void\n}}\n",
        "fence acquire\n".repeat(1_000_000)
    );
    assert_refused(
        on_file("map", "input.ll", ir),
        "`long` is larger than the limit of 1000000 instructions",
    );
}

#[test]
fn damaged_bitcode_is_mapped_or_refused() {
    let whole = fs::read(OLD_BITCODE).unwrap();
    let mut refused = 0;
    for bit in (32..whole.len() * 8).step_by(199) {
        let mut bytes = whole.clone();
        bytes[bit / 8] ^= 1 << (bit % 8);
        let output = on_file("map", "input.bc", bytes);
        if !output.status.success() {
            assert_refused(output, "input.bc");
            refused += 1;
        }
    }
    assert!(refused > 0);
}
