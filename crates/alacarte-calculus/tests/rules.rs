//! Queries, rules and mappings on the smallest programs that show each point.

use alacarte_calculus::{
    Blocked, ComposeError, Limits, MultiVersion, Oracle, Program, Query, Rule, Store, Transformed,
    do_passes,
};

/// A program with `;` for each line break.
fn parse(text: &str) -> Program {
    text.replace("; ", "\n").parse().unwrap()
}

fn one_line(program: &Program) -> String {
    Vec::from_iter(program.instructions()).join("; ")
}

fn rule(name_or_text: &str) -> Rule {
    Rule::builtin(name_or_text).unwrap_or_else(|| name_or_text.parse().unwrap())
}

fn passes(text: &str, rules: &[&str]) -> Transformed {
    do_passes(
        &parse(text),
        &Vec::from_iter(rules.iter().copied().map(rule)),
    )
    .unwrap()
}

#[test]
fn queries_find_points_and_substitutions() {
    let looping = "in n; x := 2; n := n - x; if (n > 0) goto 3; out n";
    let guarded = "in a; if (a) goto 4; x := 1; if (a) goto 6; a := x; out a";
    for (text, query, expected) in [
        (looping, "is_live(x)", "[3, 4]"),
        (looping, "use(x) && urdef(x, ?l)", "l=2 [3]"),
        (looping, "stmt(?v := ?e[x])", "v=n e=n - x [3]"),
        (looping, "A(true U point(5))", "[1, 2, 3, 4, 5]"),
        (looping, "point(?m) and dominates(4, ?m)", "m=4 [4] m=5 [5]"),
        (looping, "!trans(n + x) -> <EX def(x)", "[1, 3, 4, 5]"),
        (looping, "AX false", "[5]"),
        (guarded, "is_live(x)", ""),
        (guarded, "live(x)", "[1, 2, 4, 5]"),
        ("in x; x := x + 1; goto 2; out", "live(x)", "[1, 2, 3]"),
        ("in x; skip; goto 2; out", "A(true U false)", ""),
    ] {
        let answers = query.parse::<Query>().unwrap().answers(&parse(text), 10);
        let words = answers.unwrap().into_iter().flat_map(|answer| {
            let bindings = answer.substitution.into_iter();
            (bindings.map(|(meta, it)| format!("{meta}={it}")))
                .chain([format!("{:?}", answer.points)])
        });
        assert_eq!(Vec::from_iter(words).join(" "), expected, "{query}");
    }
}

#[test]
fn passes_rewrite_what_they_may_and_nothing_else() {
    let commute = "m: x := a + b ==> x := b + a";
    for (name, before, after) in [
        (
            "cp",
            "in; a := -2; b := a; c := b * a; out c",
            "in; a := -2; b := -2; c := -2 * -2; out c",
        ),
        (
            "cp",
            "in a; k := 1; a := a - k; if (a) goto 3; out a",
            "in a; k := 1; a := a - 1; if (a) goto 3; out a",
        ),
        ("cp", "in a; if (a) goto 4; a := 1; x := a; out x", ""),
        ("cp", "in a; x := a; a := 1; if (x) goto 1; out x", ""),
        (
            "dce",
            "in a; x := a / 2; y := x; out a",
            "in a; skip; skip; out a",
        ),
        ("dce", "in a; x := 1 / a; y := unset; out", ""),
        ("dce", "in; x := 1; if (x) goto 3; goto 3; out", ""),
        (
            "hoist",
            "in a; skip; x := 5; a := a - x; if (a) goto 3; out a",
            "in a; x := 5; skip; a := a - x; if (a) goto 3; out a",
        ),
        ("hoist", "in a x; skip; if (a) goto 5; x := 5; out x", ""),
        ("hoist", "in a; skip; if (!a) goto 3; x := 1 / a; out x", ""),
        ("hoist", "in x; skip; if (0) goto 1; x := 5; out x", ""),
        (
            commute,
            "in a; x := a + 1; out x",
            "in a; x := 1 + a; out x",
        ),
    ] {
        let expected = if after.is_empty() { before } else { after };
        assert_eq!(one_line(&passes(before, &[name]).program), expected);
    }
}

#[test]
fn a_rule_that_never_settles_is_an_error() {
    let rules = [rule("cp"), rule("m: x := e ==> x := e + e")];
    let error = do_passes(&parse("in; skip; x := 1; out x"), &rules).unwrap_err();
    assert_eq!((error.pass, error.point), (2, 3));
}

#[test]
fn errors_in_rules_name_the_line_the_column_and_the_cause() {
    let deep = format!("m: skip ==> abort\nif {}", "!".repeat(1_000_000));
    for (text, expected) in [
        ("# nothing", "1:1: expected a rewrite"),
        ("m: skip abort", "1:9: expected `==>`"),
        (
            "m: skip ==> x := 1",
            "1:13: neither a left side nor the condition says what `x` is",
        ),
        (
            "m: m := 1 ==> skip",
            "1:4: `m` is a variable here, but a point before",
        ),
        (
            "m: out x ==> skip",
            "1:4: a rule may not rewrite `in` or `out`",
        ),
        (
            "m: skip ==> abort\nm: abort ==> skip",
            "2:1: this point is rewritten twice",
        ),
        (
            "m: x := e ==> x := e[1]",
            "1:20: `e[c]` on the right needs `e[v]` on the left",
        ),
        (
            "m: x := e ==> skip\nif m |= true && use(x)",
            "2:17: this holds at some points",
        ),
        (
            "m: x := e ==> skip\nif m |= dead(x)",
            "2:9: unknown predicate `dead`",
        ),
        ("m: x := e ==> skip\nif m |= A(true)", "2:15: expected `U`"),
        (&deep, "2:205: nested more than 200 levels deep"),
    ] {
        let error = text.parse::<Rule>().unwrap_err().to_string();
        assert!(error.starts_with(expected), "{error}");
    }
}

#[test]
fn unsound_rules_get_small_counterexamples() {
    for (text, largest) in [
        (include_str!("../samples/careless-cp.rule"), 6),
        (include_str!("../samples/paper-dce.rule"), 3),
        (include_str!("../samples/paper-hoist.rule"), 4),
        ("m: y := 17 * x ==> y := x + x", 3),
        ("m: if (e) goto t ==> skip", 4),
    ] {
        let found = rule(text).test(0, 50_000).counterexample.expect(text);
        assert!(found.before.size() <= largest, "{}", found.before);
        assert_ne!(one_line(&found.before), one_line(&found.after));
    }
}

#[test]
fn rebuilding_does_not_overwrite_a_live_variable() {
    let result = passes("in; y := 1; x := y * 2; y := 5; z := x; out y", &["dce"]);
    let code = result.down.at(5).unwrap().to_string();
    assert_eq!(code, "in y\ny_1 := 1\nx := y_1 * 2\nout y x\n");
}

#[test]
fn a_variable_that_is_both_read_and_rebuilt_is_assigned_last() {
    let result = passes("in x; skip; skip; y := x + 1; x := 2; out x y", &["hoist"]);
    let code = result.up.at(4).unwrap().assignments();
    assert_eq!(code, ["y := x + 1", "x_1 := 2", "x := x_1"]);
}

#[test]
fn a_conditionally_defined_variable_is_carried() {
    let text = "in a; if (a) goto 4; x := 1; if (a) goto 6; a := x; out a";
    let mut graph = MultiVersion::new(parse(text));
    graph.derive(1, &[rule("dce")]).unwrap();
    for (input, step, expected) in [(0, 3, "finished with a = 1"), (9, 2, "finished with a = 9")] {
        let inputs = Store::from([("a".to_owned(), input.into())]);
        let run = graph.run(&inputs, &Oracle::Script(vec![(step, 2)]), Limits::default());
        let run = run.unwrap();
        assert_eq!((run.outcome.to_string().as_str(), run.up), (expected, 1));
    }
}

#[test]
fn a_variable_live_at_both_ends_may_still_need_rebuilding() {
    let result = passes("in x; skip; y := x; x := 2; out x", &["dce", "hoist"]);
    assert_eq!(result.up.at(3).unwrap().assignments(), ["x := 2"]);
    assert_eq!(
        result.down.at(3).unwrap_err(),
        &Blocked::Unassigned("x".into())
    );
}

#[test]
fn a_hoisted_assignment_is_redone_from_an_operand_that_only_the_origin_has() {
    let result = passes("in a; skip; x := a + 1; out x", &["hoist"]);
    assert_eq!(
        result.up.at(3).unwrap().to_string(),
        "in a\nx := a + 1\nout x\n"
    );
}

#[test]
fn a_mapping_says_why_it_lacks_a_point() {
    let result = passes("in a; x := 1; if (a) goto 5; x := 2; y := x; out", &["dce"]);
    assert_eq!(result.down.at(5).unwrap_err(), &Blocked::Merged("x".into()));
    assert_eq!(result.down.at(0).unwrap_err(), &Blocked::NoSuchPoint);
    assert_eq!(
        result.up.compose(&result.up).unwrap_err(),
        ComposeError::DifferentVersions
    );
}

#[test]
fn a_long_chain_of_definitions_is_rebuilt() {
    let chain = (1..=500).map(|i| format!("x{i} := x{} + 1; ", i - 1));
    let result = passes(
        &format!("in x0; {}out x0", String::from_iter(chain)),
        &["dce"],
    );
    assert_eq!(result.down.at(501).unwrap().len(), 499);
}
