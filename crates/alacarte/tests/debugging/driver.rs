//! `alacarte cc` where a build system expects clang.

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use alacarte_corpus::tools::CLANG;
use tempfile::tempdir;

use crate::{alacarte, output, program};

const FILES: [(&str, &str); 8] = [
    (
        "main.c",
        "#include \"a $b.h\"\nint main(void) { return twice(0); }\n",
    ),
    ("a $b.h", "int twice(int);\n"),
    (
        "twice.c",
        "int twice(int x) { int unused; return 2 * x; }\n",
    ),
    ("broken.c", "int f(void) { return missing; }\n"),
    ("broken.o", "left over from an earlier build"),
    ("assembly.c", "void f(void) { __asm__(\"nonsense\"); }\n"),
    (
        "frame.c",
        "void g(char *); void f(void) { char big[999]; g(big); }\n",
    ),
    (
        "flags",
        "-O2 -g '-DTEXT=\"a b; $c\"' -c twice.c -o 'odd \"name\".o'\n",
    ),
];

/// All that a build system can see of a command but for the contents of compiled files.
#[derive(Debug, PartialEq)]
struct Outcome {
    status: Option<i32>,
    stdout: String,
    stderr: String,
    files: BTreeMap<String, String>,
}

fn outcome(mut command: Command) -> Outcome {
    let folder = tempdir().unwrap();
    FILES
        .iter()
        .for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    let result = command.current_dir(&folder).output().unwrap();
    let text =
        |bytes: &[u8]| String::from_utf8_lossy(bytes).replace(folder.path().to_str().unwrap(), ".");
    let files = fs::read_dir(&folder).unwrap().map(|entry| {
        let name = entry.unwrap().file_name().into_string().unwrap();
        let contents = name
            .ends_with(".d")
            .then(|| fs::read(folder.path().join(&name)).unwrap());
        (name, text(&contents.unwrap_or_default()))
    });
    // The linker's messages name temporary files and addresses.
    let stderr = text(&result.stderr);
    let stderr = stderr
        .lines()
        .filter(|row| !row.starts_with("alacarte: warning: frame.c is compiled by plain clang"))
        .filter(|row| !row.contains("ld: ") && !row.contains("undefined reference"));
    Outcome {
        status: result.status.code(),
        stdout: text(&result.stdout),
        stderr: stderr.collect(),
        files: files.collect(),
    }
}

fn clang(arguments: &str) -> Command {
    let mut command = Command::new(CLANG);
    command
        .arg0(alacarte_load::find_clang().unwrap())
        .args(arguments.split_whitespace());
    command
}

#[test]
fn commands_have_the_outcome_that_they_have_with_clang() {
    for arguments in [
        "",
        "--version",
        "-dumpmachine",
        "--help",
        "-O2 -g main.c twice.c",
        "-O2 -g -Wall -c main.c twice.c -lm",
        "-O2 -g -Wall -Werror -c twice.c",
        "-O2 -g -c -MD -MP main.c",
        "-O2 -g -c -MMD -MT target -MF other.d main.c -o elsewhere.o",
        "-O2 -g -E main.c",
        "-O2 -g -S twice.c",
        "-O2 -g -fsyntax-only broken.c",
        "-O2 -g -c broken.c twice.c",
        "-O2 -g broken.c main.c",
        "-O2 -g -c absent.c",
        "-O2 -g main.c",
        "-O2 -g -c assembly.c",
        "-O2 -g -c -Wframe-larger-than=100 frame.c",
        "-O2 -g -c twice.c -o /dev/null",
        "-O2 -g -c twice.c -o absent/twice.o",
        "-O2 -g -c twice.c -fno-such-option",
        "-O2 -g -c twice.c -gsplit-dwarf",
        "-O2 -g main.c twice.c -gsplit-dwarf",
        "-gsplit-dwarf broken.o",
        "-O2 -g -c twice.c -ftime-trace",
        "-O2 -g -c twice.c -flto -emit-llvm",
        "-O2 -c twice.c -flto",
        "-O2 -g -c -- twice.c",
        "@flags",
    ] {
        assert_eq!(
            outcome(alacarte(&format!("cc {arguments}"))),
            outcome(clang(arguments)),
            "{arguments}"
        );
    }
}

#[test]
fn variables_are_recovered_under_the_options_of_distributions() {
    let (folder, source) = (
        tempdir().unwrap(),
        crate::tests_folder().join("../../../../examples/mean.c"),
    );
    for options in [
        "-gz -mtls-dialect=gnu2 -falign-loops=32",
        "-gsplit-dwarf -ftime-trace",
        "-fdebug-types-section -masm=intel",
        "-flto=thin",
        "-flto=auto -ffat-lto-objects",
    ] {
        let mut build = alacarte(&format!("cc -O2 -g {options}"));
        let built = build.arg(&source).current_dir(&folder).output().unwrap();
        let said = String::from_utf8_lossy(&built.stderr);
        let is_told = said.contains("mean.c is compiled without link-time optimization");
        assert!(
            is_told == options.contains("-flto") && !said.contains("plain clang"),
            "{options}: {said}"
        );
        let mut gdb = Command::new("gdb");
        gdb.args([
            "-nx",
            "-batch",
            "-ex",
            "break 8",
            "-ex",
            "run",
            "-ex",
            "info locals",
            "a.out",
        ]);
        let shown = output(gdb.current_dir(&folder));
        assert!(
            shown.ends_with("area = 50\nsum = 1225\ni = 50\n"),
            "{options}: {shown}"
        );
    }
}

#[test]
fn a_fallback_is_one_line_with_its_cause() {
    let said = |options: &str| outcome(alacarte(&format!("cc -O2 -g -c {options}"))).stderr;
    let start = "is compiled by plain clang, without the recovery of variables: ";
    assert_eq!(
        said("twice.c -mllvm -inline-threshold=1"),
        format!(
            "alacarte: warning: twice.c {start}only clang's own back end takes -mllvm -inline-threshold=1"
        )
    );
    assert!(
        said("twice.c -gdwarf-3").contains(start) && said("twice.c -save-temps").contains(start)
    );
    assert_eq!(said("twice.c -gdwarf-3 -w"), "");
}

#[test]
fn an_unknown_level_is_an_error() {
    let Outcome { status, stderr, .. } = outcome(alacarte("cc --keep=some -c twice.c"));
    assert_eq!(
        (status, &*stderr),
        (
            Some(2),
            "error: unknown level `--keep=some`; the levels are all and none"
        )
    );
}

#[test]
fn without_debug_information_the_output_is_clangs() {
    for flags in ["-O2 -S -o -", "-O2 -g -g0 -S -o -", "-O0 -g -S -o -"] {
        let [ours, theirs] = [alacarte(&format!("cc {flags}")), clang(flags)]
            .map(|mut c| output(c.arg(program("losses.c"))));
        assert_eq!(ours, theirs, "{flags}");
    }
}

#[test]
fn markers_do_not_hold_back_the_optimizer() {
    let assembly = output(alacarte("cc -O2 -g -S -o -").arg(program("optimized.c")));
    let body = |name: &str| {
        let (_, rest) = assembly.split_once(&format!("\n{name}:")).unwrap();
        rest.split_once(".Lfunc_end").unwrap().0
    };
    for (function, wanted, unwanted) in [
        ("scale", "paddd", "call"),
        ("clear", "memset", "movb"),
        ("triangle", "imul", "jne"),
        ("larger", "cmov", "\tj"),
        ("even", "odd", "call"),
        ("promoted", "ret", "incl\t-"),
        ("weight", "switch.table", "jmp"),
        ("little_endian", "movq\t(%rdi)", "shl"),
        ("big_endian", "bswap", "shl"),
        ("scatter", "movl\t%esi, (%rdi)", "shr"),
        ("clamp", "pcmpgtd", "call"),
        ("unswitched", "psrld", "call"),
        ("ones", "popcnt", "jne"),
        ("digits", "jne", "call"),
        ("hoisted", "pxor", "pmul"),
    ] {
        assert!(
            body(function).contains(wanted) && !body(function).contains(unwanted),
            "{}",
            body(function)
        );
    }
}

/// The instructions of the one function whose name contains `name`.
fn instructions(compiler: &mut Command, source: &Path, name: &str) -> Vec<String> {
    let assembly = output(compiler.args(["-O2", "-g", "-S", "-o", "-"]).arg(source));
    let rows = assembly
        .lines()
        .skip_while(|row| row.starts_with(['\t', '.', ' ']) || !row.contains(name));
    let body = rows
        .take_while(|row| !row.starts_with(".Lfunc_end"))
        .filter_map(|row| row.strip_prefix('\t'));
    body.filter(|row| !row.starts_with(['.', '#']))
        .map(String::from)
        .collect()
}

#[test]
fn inlined_layers_leave_no_sled_of_nops() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/kernels/nop_sled.cpp");
    let [ours, theirs] = [alacarte("c++"), clang("")]
        .map(|mut each| instructions(&mut each, &source, "multiply").len());
    assert!(
        theirs > 30 && ours * 4 <= theirs * 5,
        "{ours} against {theirs}"
    );
}

#[test]
fn the_description_of_a_function_grows_with_its_size() {
    let size = |pairs: usize| {
        let folder = tempdir().unwrap();
        let pair = |n| format!("int v{n} = p[{n}] + s;\nif (v{n} > a) s += out(v{n});\n");
        let body: String = (0..pairs).map(pair).collect();
        let text =
            format!("int out(int);\nint f(int *p, int a) {{\nint s = 0;\n{body}return s;\n}}\n");
        fs::write(folder.path().join("large.c"), text).unwrap();
        let said = alacarte("cc -O2 -g -S -o - large.c")
            .current_dir(&folder)
            .output()
            .unwrap();
        assert!(said.stderr.is_empty());
        said.stdout.len()
    };
    let (small, large) = (size(700), size(2100));
    assert!(large < 4 * small, "{small} and {large}");
}
