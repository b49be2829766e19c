//! `run`, `map` and `verify` take the command line that built the program.

use std::fs;
use std::process::{Command, Output};

use alacarte_corpus::tools;
use serde_json::json;
use tempfile::TempDir;

struct Project(TempDir);

impl Project {
    fn new(files: &[(&str, &str)]) -> Self {
        let project = Self(tempfile::tempdir().unwrap());
        files
            .iter()
            .for_each(|(name, text)| project.write(name, text));
        project
    }

    fn write(&self, name: &str, text: &str) {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }

    fn shell(&self, script: &str) {
        tools::run(
            Command::new("sh")
                .args(["-ec", script])
                .current_dir(&self.0),
        )
        .unwrap();
    }

    fn alacarte(&self, line: &str) -> Output {
        let mut command = Command::new(env!("CARGO_BIN_EXE_alacarte"));
        command.args(shlex::split(line).unwrap());
        command.current_dir(&self.0).output().unwrap()
    }

    #[track_caller]
    fn printed(&self, line: &str) -> String {
        let output = self.alacarte(line);
        assert!(output.status.success(), "{line}: {output:?}");
        String::from_utf8(output.stdout).unwrap()
    }

    /// All three commands take `arguments`, and the program prints `expected`.
    #[track_caller]
    fn check(&self, arguments: &str, expected: &str) {
        assert_eq!(self.printed(&format!("run {arguments}")), expected);
        assert!(
            self.printed(&format!("verify {arguments}"))
                .starts_with("no difference")
        );
        assert!(self.printed(&format!("map {arguments}")).contains("main"));
    }

    #[track_caller]
    fn refuses(&self, line: &str, expected: &str) {
        let output = self.alacarte(line);
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(2), "{line}: {message}");
        assert!(message.contains(expected), "{line}: {message}");
        assert!(output.stdout.is_empty(), "{line}: {output:?}");
    }
}

const PRINTS_VALUE: &str =
    "#include <stdio.h>\nint value(void);\nint main(void) { printf(\"%d\", value()); }";

#[test]
fn flags_of_the_compiler_take_effect() {
    let project = Project::new(&[
        ("system/first.h", "enum { FIRST = 1 };"),
        ("forced.h", "enum { SECOND = 20 };"),
        ("flags", "-DTHIRD=300 '-DTEXT=\"a b\"'\r\n"),
        (
            "main.c",
            r#"#include <first.h>
            #include <stdio.h>
            #if defined GONE || !defined _REENTRANT || !defined __SSE4_2__ || __STDC_VERSION__ != 201112L
            #error a flag was lost
            #endif
            int main(void) { printf("%d %d %s", FIRST + SECOND + THIRD, (char)-1, TEXT); }"#,
        ),
    ]);
    project.check(
        "-O2 -g -Wall -Werror -pthread -funsigned-char -msse4.2 -flto -std=c11 -DGONE -U GONE \
         -isystem system -include forced.h @flags -MD -MF main.d main.c -o program",
        "321 255 a b",
    );
    assert_eq!(fs::read_dir(&project.0).unwrap().count(), 4);
}

#[test]
fn the_level_chooses_the_ir() {
    let source =
        "#include <stdio.h>\nint main(void) {\n#ifdef __OPTIMIZE__\nputchar('y');\n#endif\n}";
    let project = Project::new(&[("main.c", source)]);
    assert_eq!(project.printed("run main.c"), "y");
    assert_eq!(project.printed("run -O0 main.c"), "");
    assert!(!project.printed("map main.c --points").contains("putchar"));
    assert!(
        project
            .printed("map -O2 main.c --points")
            .contains("putchar")
    );
}

#[test]
fn machine_code_of_each_kind_is_linked() {
    let project = Project::new(&[
        ("main.c", PRINTS_VALUE),
        (
            "value.cpp",
            "#include <string>\nextern \"C\" int value() { return std::stoi(\"42\"); }",
        ),
        ("value.s", ".globl value\nvalue: movl $42, %eax\nret\n"),
    ]);
    project.shell(
        "mkdir static shared; clang++-22 -fPIC -c value.cpp; ar rcs static/libvalue.a value.o
         clang++-22 -shared value.o -Wl,-soname,libvalue.so -o shared/libvalue.so
         clang++-22 -flto -c value.cpp -o bitcode.o",
    );
    for arguments in [
        "value.o main.c",
        "main.c bitcode.o",
        "main.c value.s",
        "main.c static/libvalue.a",
        "-Lstatic -lvalue main.c",
        "main.c shared/libvalue.so",
        "main.c -L shared -l value -Wl,--gc-sections -s",
    ] {
        project.check(arguments, "42");
    }
}

#[test]
fn constructors_run_in_the_order_of_the_command_line() {
    let says = |word| {
        format!(
            "int puts(const char *); __attribute__((constructor)) static void f(void) {{ puts(\"{word}\"); }}"
        )
    };
    let project = Project::new(&[
        ("first.c", &says("first")),
        ("second.c", &says("second")),
        ("last.c", &(says("last") + "int main(void) {}")),
    ]);
    project.shell("clang-22 -c first.c last.c");
    assert_eq!(
        project.printed("run first.o second.c last.o"),
        "first\nsecond\nlast\n"
    );
}

#[test]
fn the_language_and_the_name_can_be_given() {
    let source = "#include <errno.h>\n#include <iostream>\nint main() { std::cout << program_invocation_short_name; }";
    let project = Project::new(&[("main.txt", source)]);
    project.check("-x c++ main.txt -o build/tool", "tool");
}

#[test]
fn a_compilation_database_gives_each_file_its_flags() {
    let project = Project::new(&[
        ("src/main.c", PRINTS_VALUE),
        ("src/other main.c", "int main(void) { return 0; }"),
        (
            "src/value.cpp",
            "#include <n.h>\nextern \"C\" int value() { return N + sizeof WORD; }",
        ),
        ("include/n.h", "constexpr int N = 30;"),
    ]);
    let build = project.0.path().join("build");
    let mut entries = vec![
        json!({"directory": build, "file": "../src/main.c", "arguments": ["cc", "-c", "../src/main.c", "-o", "main.o"]}),
        json!({"directory": build, "file": project.0.path().join("src/value.cpp"),
               "command": r#"ccache /usr/bin/c++ -I ../include "-DWORD=\"a b\"" -O3 -std=gnu++17 -o v.o -c ../src/value.cpp"#}),
    ];
    project.write("build/compile_commands.json", &json!(entries).to_string());
    project.check("build/compile_commands.json", "34");

    entries.push(json!({"directory": build, "file": "../src/other main.c", "command": "cc -c '../src/other main.c'"}));
    project.write("build/compile_commands.json", &json!(entries).to_string());
    project.refuses(
        "run build/compile_commands.json",
        "name the files of one program",
    );
    project.check("build/compile_commands.json src/main.c src/value.cpp", "34");
}

#[test]
fn a_bad_database_is_refused_with_its_place() {
    let project = Project::new(&[("main.c", "int main(void) {}")]);
    for (text, expected) in [
        ("{}", "db.json: this is not a compilation database"),
        ("[\n{\"file\": 1}]", "line 2"),
        ("[]", "lists no file"),
        (
            r#"[{"directory": ".", "file": "main.c"}]"#,
            "entry 1: it has neither",
        ),
        (
            r#"[{"directory": ".", "file": "gone.c", "command": "cc"}]"#,
            "gone.c: No such file",
        ),
        (
            r#"[{"directory": ".", "file": "main.c", "command": "cc 'a"}]"#,
            "a quote is not closed",
        ),
    ] {
        project.write("db.json", text);
        project.refuses("map db.json", expected);
    }
}

#[test]
fn what_cannot_work_is_refused_by_name_before_the_program_starts() {
    let project = Project::new(&[(
        "main.c",
        "int puts(const char *); int main(void) { puts(\"ran\"); }",
    )]);
    for command in ["run", "verify"] {
        for flag in [
            "-static",
            "-shared",
            "-fsanitize=undefined,address",
            "--coverage",
            "-pg",
        ] {
            project.refuses(
                &format!("{command} main.c {flag}"),
                &format!("`{flag}` is not supported"),
            );
        }
        project.refuses(&format!("{command} main.c -labsent"), "absent");
    }
    for command in ["run", "map", "verify"] {
        for (flag, expected) in [
            ("-E", "`-E` asks for no program"),
            ("-include", "`-include` needs a value"),
            ("-passes=sink", "needs two dashes: --passes"),
            ("-fno-such-flag", "-fno-such-flag"),
            ("absent.o", "absent.o: No such file"),
        ] {
            project.refuses(&format!("{command} main.c {flag}"), expected);
        }
    }
}

#[test]
fn entry_hooks_run_once_for_each_call() {
    let source = r#"#include <stdio.h>
        static int depth, calls;
        __attribute__((no_instrument_function)) void __cyg_profile_func_enter(void *f, void *c) { depth++, calls++; }
        __attribute__((no_instrument_function)) void __cyg_profile_func_exit(void *f, void *c) { depth--; }
        static int sum(int n) { int s = 0; while (n--) s += n; return s; }
        int main(void) { int s = sum(9) + sum(9); printf("%d %d %d", s, calls, depth); }"#;
    let project = Project::new(&[("main.c", source)]);
    project.check("-finstrument-functions main.c", "72 3 1");
}

#[test]
fn a_main_without_a_result_ends_with_0() {
    let project = Project::new(&[("main.ll", "define void @main() {\n  ret void\n}")]);
    project.check("main.ll", "");
}

#[test]
fn a_function_of_another_source_file_can_be_wrapped() {
    let wrapper = "int __real_value(void); int __wrap_value(void) { return __real_value() + 1; }";
    let project = Project::new(&[
        ("main.c", PRINTS_VALUE),
        ("value.c", "int value(void) { return 41; }"),
        ("wrapper.c", wrapper),
    ]);
    project.check("main.c value.c wrapper.c -Wl,--wrap=value", "42");
    project.check(
        "main.c value.c wrapper.c -Xlinker --wrap -Xlinker value",
        "42",
    );
}

#[test]
fn a_static_name_that_assembly_needs_is_not_renamed_in_silence() {
    let reads = r#"__attribute__((used)) static int own = 42;
        int value(void) { int x; __asm__("movl own(%%rip), %0" : "=r"(x)); return x; }"#;
    let project = Project::new(&[
        ("main.c", PRINTS_VALUE),
        ("value.c", reads),
        ("local.c", "__attribute__((used)) static int own = 1;"),
        ("global.c", "int own = 1;"),
    ]);
    project.check("main.c value.c local.c", "42");
    project.refuses(
        "run main.c local.c value.c",
        "value.c: assembly names the static `own`",
    );
    project.refuses(
        "run main.c value.c global.c",
        "global.c: assembly names the static `own`",
    );
}
