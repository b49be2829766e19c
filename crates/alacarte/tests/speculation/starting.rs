//! What is read and compiled before a function first runs, and by whom.

use std::fs;
use std::process::{Command, Output};

use alacarte_corpus::tools;

/// Runs the program of one source, or of IR that goes unverified into bitcode.
fn run(name: &str, text: &str, options: &[&str]) -> (Output, String) {
    let folder = tempfile::tempdir().unwrap();
    let mut file = folder.path().join(name);
    fs::write(&file, text).unwrap();
    if name.ends_with(".ll") {
        let mut assembler = Command::new(tools::OPT);
        assembler
            .args(["-disable-verify", "-o"])
            .args([&file.with_extension("bc"), &file]);
        tools::run(&mut assembler).unwrap();
        file.set_extension("bc");
    }
    let mut command = Command::new(env!("CARGO_BIN_EXE_alacarte"));
    let output = command
        .args(["run", "--trace"])
        .arg(file)
        .args(options)
        .output()
        .unwrap();
    let trace = String::from_utf8_lossy(&output.stderr).into_owned();
    (output, trace)
}

#[test]
fn the_trace_says_why_llvm_compiles_a_function() {
    let source = "int plain(int n) { int sum = 0; while (n) sum += n--; return sum; }
        int wide(long double x) { return x * 2; }
        int main(void) { return plain(3) + wide(2); }";
    for options in [&[][..], &["--tier", "base"], &["--osr", "eager"]] {
        let (output, trace) = run("main.c", source, options);
        let line = |name: &str| {
            trace
                .lines()
                .find(|line| line.contains(&format!("base      {name}:")))
                .unwrap()
        };
        assert_eq!(output.status.code(), Some(10), "{trace}");
        assert!(!line("plain").contains("LLVM"), "{trace}");
        assert!(
            line("wide").contains("by LLVM since it has the type `x86_fp80`"),
            "{trace}"
        );
    }
}

#[test]
fn a_loop_goes_up_from_instant_code_that_catches_or_is_variadic() {
    let source = "#include <cstdarg>
        extern \"C\" int sum(int n, ...) {
          va_list list; int total = 0;
          for (int i = 0; i < n; i++) total += i;
          va_start(list, n); total += va_arg(list, int); va_end(list);
          return total;
        }
        int main() {
          int total = 0;
          for (int i = 0; i < 4; i++) try { throw i; } catch (int thrown) { total += thrown; }
          return total + sum(4, 30);
        }";
    let (output, trace) = run("main.cpp", source, &["--osr", "eager"]);
    assert_eq!(output.status.code(), Some(42), "{trace}");
    assert!(
        trace.contains("up        main")
            && trace.contains("up        sum")
            && !trace.contains("LLVM"),
        "{trace}"
    );
}

#[test]
fn a_loop_goes_up_from_flattened_code() {
    let source = "static int inner(int *cell) { return *cell + 1; }
        static int outer(int n) { return inner(&n); }
        int sum(int n) { int total = 0; while (n) total += outer(n--); return total; }
        int main(void) { return outer(0) + outer(1) + sum(5); }";
    let (output, trace) = run("main.c", source, &["--osr", "eager"]);
    assert_eq!(output.status.code(), Some(23), "{trace}");
    let (_, later) = trace
        .split_once("flatten   sum: with 1 inlined")
        .expect(&trace);
    assert!(later.contains("up        sum"), "{trace}");
}

#[test]
fn no_guard_assumes_that_a_value_is_no_constant() {
    let source = "int other(int);
        static int step(int n) { return __builtin_constant_p(n) ? other(n) : n + 1; }
        int other(int n) { return n + 1; }
        static int first(void) { return step(1); }
        int main(void) { return first() + first() + first(); }";
    let (output, trace) = run("main.c", source, &["--osr", "eager", "-O2"]);
    assert_eq!(output.status.code(), Some(6), "{trace}");
    assert!(
        trace.contains("optimize  first") && !trace.contains("a pruned path"),
        "{trace}"
    );
}

#[test]
fn a_gigabyte_and_a_half_of_address_space_is_enough() {
    let mut command = Command::new("sh");
    command.args(["-c", "ulimit -v 1500000 && exec \"$@\"", "sh"]);
    command.args([env!("CARGO_BIN_EXE_alacarte"), "run", "--trace"]);
    command.arg(concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../../examples/hot_loop.c"
    ));
    let output = command.output().unwrap();
    assert!(output.status.success(), "{output:?}");
}

#[test]
fn a_loop_may_begin_with_a_landing_pad() {
    let text = "declare i32 @__gxx_personality_v0(...)
        declare void @_ZSt17__throw_bad_allocv()
        declare ptr @__cxa_begin_catch(ptr)
        declare void @__cxa_end_catch()
        define i32 @main() personality ptr @__gxx_personality_v0 {
        entry:
          invoke void @_ZSt17__throw_bad_allocv() to label %never unwind label %pad
        pad:
          %count = phi i32 [1, %entry], [%next, %again]
          %pair = landingpad {ptr, i32} catch ptr null
          %exception = extractvalue {ptr, i32} %pair, 0
          call ptr @__cxa_begin_catch(ptr %exception)
          call void @__cxa_end_catch()
          %next = add i32 %count, 1
          %more = icmp ult i32 %count, 9
          br i1 %more, label %again, label %done
        again:
          invoke void @_ZSt17__throw_bad_allocv() to label %never unwind label %pad
        never:
          unreachable
        done:
          ret i32 %count
        }";
    let (output, trace) = run("input.ll", text, &["--osr", "eager"]);
    assert_eq!(output.status.code(), Some(9), "{trace}");
    assert!(trace.contains("up        main"), "{trace}");
}

#[test]
fn a_body_is_read_and_checked_only_when_it_is_called() {
    let text = "define internal i32 @broken() {
          %x = add i32 %x, 1
          ret i32 %x
        }
        define i32 @main(i32 %count) {
          %more = icmp sgt i32 %count, 1
          br i1 %more, label %call, label %done
        call:
          call i32 @broken()
          br label %done
        done:
          ret i32 7
        }";
    let status = |options: &[&str]| run("input.ll", text, options).0.status.code();
    assert_eq!(
        [status(&[]), status(&["-O2", "-I", ".", "-lm"])],
        [Some(7); 2]
    );
    assert_eq!(status(&["-lgcc"]), Some(2), "an archive needs all bodies");
    let (output, message) = run("input.ll", text, &["--", "more"]);
    assert_eq!(output.status.code(), Some(2));
    assert!(
        message.contains("input.bc: invalid IR in function `broken`"),
        "{message}"
    );
}

#[test]
fn only_what_a_body_uses_must_be_there_to_link() {
    let text = "declare void @absent()\ndefine i32 @main() {\nret i32 7\n}\n";
    assert_eq!(run("input.ll", text, &[]).0.status.code(), Some(7));
    let user = "define void @idle() {\ncall void @absent()\nret void\n}";
    let (output, message) = run("input.ll", &[text, user].concat(), &[]);
    assert_eq!(output.status.code(), Some(2));
    assert!(message.contains("`absent` (used in `idle`)"), "{message}");
}

#[test]
fn an_inline_function_without_a_definition_has_no_address() {
    let source = "inline int twice(int x) { return 2 * x; }
        int call(int x) { int (*volatile pointer)(int) = twice; return pointer(x); }
        int main(int count, char **words) { return count > 1 ? call(1) : twice(4); }";
    assert_eq!(run("main.c", source, &[]).0.status.code(), Some(8));
    let (output, message) = run("main.c", source, &["--", "more"]);
    assert_eq!(output.status.code(), Some(2));
    assert!(message.contains("unresolved symbol `twice`"), "{message}");
}
