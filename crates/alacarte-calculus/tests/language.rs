//! Reading and running programs.

use alacarte_calculus::{ComposeError, Limits, Program, Store, decode};

/// A program with `;` for each line break.
fn program(text: &str) -> Program {
    text.replace("; ", "\n").parse().unwrap()
}

fn outcome(program: &Program) -> String {
    let mut limits = Limits::default();
    (limits.steps, limits.bits) = (1000, 4096);
    let inputs = Store::from([("a".to_owned(), 7.into())]);
    program.run(&inputs, limits).to_string()
}

#[test]
fn expressions_evaluate_as_in_c_but_without_overflow() {
    for (expr, value) in [
        ("1 + 2 * 3", "7"),
        ("(1 + 2) * 3", "9"),
        ("10 - 3 - 2", "5"),
        ("a -1", "6"),
        ("- -a", "7"),
        ("-7 / 2", "-3"),
        ("-7 % 2", "-1"),
        ("7 % -2", "1"),
        ("1 < 2 == 2 >= 3", "0"),
        ("(a <= 7) + (a > 7) + (a != 7)", "1"),
        ("!a + !0", "1"),
        ("1 || 0 && 0", "1"),
        ("5 && a", "1"),
        ("0 && 1 / 0", "0"),
        ("a || unset", "1"),
        (
            "18446744073709551616 * -18446744073709551616",
            "-340282366920938463463374607431768211456",
        ),
    ] {
        let program = program(&format!("in a; x := {expr}; out x"));
        assert_eq!(
            outcome(&program),
            format!("finished with x = {value}"),
            "{expr}"
        );
    }
}

#[test]
fn each_way_of_failing_has_its_own_outcome() {
    for (text, expected) in [
        ("in; skip; abort; out", "aborted at instruction 3"),
        ("in b; out", "undefined variable `b` at instruction 1"),
        ("in; x := a; out", "undefined variable `a` at instruction 2"),
        ("in a; out A", "undefined variable `A` at instruction 2"),
        ("in a; x := a % 0; out", "division by zero at instruction 2"),
        ("in; goto 1; out", "out of steps"),
        (
            "in a; a := a * a; goto 2; out",
            "integer too large at instruction 2",
        ),
    ] {
        assert_eq!(outcome(&program(text)), expected, "{text}");
    }
}

#[test]
fn a_trace_has_the_state_before_each_instruction() {
    let program = program("in; x := 1; if (x) goto 5; abort; out x");
    let trace = program.trace(&Store::new(), Limits::default());
    let states: Vec<_> = trace
        .map(|state| (state.point, state.store.len()))
        .collect();
    assert_eq!(states, [(1, 0), (2, 0), (3, 1), (5, 1)]);
}

#[test]
fn errors_name_the_line_the_column_and_the_cause() {
    let parentheses = format!("in\nx := {}", "(".repeat(1_000_000));
    let negations = format!("in\nx := {}", "!".repeat(1_000_000));
    let sum = format!("in\nx := 1{}", "+1".repeat(1_000_000));
    for (text, expected) in [
        ("", "1:1: the program is empty"),
        ("skip\nout", "1:1: a program starts with `in`"),
        ("in\n\n  skip", "3:3: a program ends with `out`"),
        ("in\nin\nout", "2:1: only the first instruction may be `in`"),
        ("in\nout\nskip", "3:1: nothing may follow `out`"),
        ("in\ngoto 4\nout", "2:6: there is no instruction 4"),
        ("in\ngoto 0\nout", "2:6: there is no instruction 0"),
        (
            "in\ngoto 99999999999999999999999\nout",
            "2:6: no program has so many",
        ),
        (
            "in\n# note\n3: out",
            "3:1: this is instruction 2, but it is labelled 3",
        ),
        ("in\nx = 1\nout", "2:3: expected `:=`, found `=`"),
        (
            "in\nx := 1 +\nout",
            "2:9: expected an expression, found the end of the line",
        ),
        ("in\nx := (1\nout", "2:8: expected `)`"),
        (
            "in\né := 1.5\nout",
            "2:7: expected the end of the line, found `.`",
        ),
        (
            "in\nskip := 1\nout",
            "2:1: expected a variable, found `skip`",
        ),
        (&parentheses, "2:206: nested more than 200 levels deep"),
        (&negations, "2:206: nested more than 200 levels deep"),
        (&sum, "2:2007: more than 1000 operators"),
    ] {
        let error = text.parse::<Program>().unwrap_err().to_string();
        assert!(error.starts_with(expected), "{error}");
    }
}

#[test]
fn the_largest_expressions_run_and_print() {
    let nested = format!("{}a{}", "1 * (1 + ".repeat(200), ")".repeat(200));
    for (expr, value) in [(nested, 207), (format!("a{}", " + 1".repeat(1000)), 1007)] {
        let program = program(&format!("in a; x := {expr}; out x"));
        assert_eq!(outcome(&program), format!("finished with x = {value}"));
        assert!(program.to_string().contains(&expr));
    }
}

#[test]
fn untidy_files_read_like_clean_ones() {
    let clean = "1: in a b\n2: if (a < b) goto 4\n3: skip\n4: out a\n";
    let untidy = "\r\n# é\r\nIN\ta, b\r\n\r\n 2 :IF(a<b)GoTo 4 # why\r\n\u{A0}Skip\rOUT a";
    let marked = format!("\u{FEFF}{untidy}");
    for text in [untidy, &marked] {
        let latin1 = text.trim_start_matches('\u{FEFF}').chars().map(|c| c as u8);
        let encodings: [Vec<u8>; 6] = [
            text.into(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.chars()
                .flat_map(|c| u32::from(c).to_le_bytes())
                .collect(),
            text.chars()
                .flat_map(|c| u32::from(c).to_be_bytes())
                .collect(),
            latin1.filter(|&byte| byte != 0xA0).collect(),
        ];
        for bytes in encodings {
            assert_eq!(
                decode(&bytes).parse::<Program>().unwrap().to_string(),
                clean
            );
        }
    }
}

#[test]
fn composition_keeps_the_meaning_of_both_parts() {
    for (first, second, expected) in [
        (
            "in a; x := a + 1; out x",
            "in x; x := x - 3; if (x > 0) goto 1; out x",
            "finished with x = -1",
        ),
        (
            "in a; out x",
            "in; y := 1; out y",
            "undefined variable `x` at instruction 2",
        ),
        (
            "in a; out",
            "in; y := a; out y",
            "undefined variable `a_1` at instruction 2",
        ),
    ] {
        assert_eq!(
            outcome(&program(first).compose(&program(second)).unwrap()),
            expected
        );
    }
    let refusal = |second| program("in a; out").compose(&program(second)).unwrap_err();
    assert_eq!(refusal("in a; out"), ComposeError::MissingInput("a".into()));
    assert_eq!(refusal("in; out a"), ComposeError::SharedOutput("a".into()));
}
