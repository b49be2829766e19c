//! Transitions between versions that are more than one edge apart.

use alacarte_llvm::{Error, Input, Passes, Strategy, Versions};
use inkwell::context::Context;

use crate::host::{Jit, SQUARES, due, firing, optimized, parse, plan, squares};

#[test]
fn a_frame_tours_a_tree_of_versions() {
    let context = Context::create();
    let module = parse(&context, SQUARES);
    let (mut versions, base, opt) = optimized(&module);
    let mut derive = |parent, passes: &str| versions.optimize(parent, &passes.parse().unwrap());
    let sibling = derive(base, "sink,early-cse").unwrap();
    let nephew = derive(sibling, "licm").unwrap();
    let tour = [
        (opt, "sum", nephew),
        (nephew, "term", base),
        (base, "next", opt),
    ];
    for (from, point, to) in tour {
        let plan = plan(&versions, from, point, to);
        versions.insert(&plan, due(&module)).unwrap();
    }
    versions.emit(opt, &module, "subject").unwrap();
    let jit = Jit::finished(&module);
    for period in 1..=3 {
        let (result, transitions) = firing(period, || jit.function("subject")(30, 6));
        assert_eq!(result, squares(30, 6));
        assert!(transitions >= 9);
    }
}

/// The same function after a transformation that no mapping follows: the loop counts down, and the
/// sum is kept plus one.
const REVERSED: &str = "
@repairs = global i64 0
define i64 @reversed(i64 %n, i64 %k) {
entry:
  br label %loop
loop:
  %left = phi i64 [%n, %entry], [%fewer, %loop]
  %biased = phi i64 [1, %entry], [%sum, %loop]
  %step = phi i64 [1, %entry], [1, %loop]
  %square = mul i64 %k, %k
  %i = sub i64 %n, %left
  %term = xor i64 %square, %i
  %sum = add i64 %biased, %term
  %fewer = sub i64 %left, %step
  %more = icmp ne i64 %fewer, 0
  br i1 %more, label %loop, label %done
done:
  %result = sub i64 %sum, 1
  ret i64 %result
}
define fastcc i64 @minus(i64 %a, i64 %b) {
  %result = sub i64 %a, %b
  ret i64 %result
}
define i64 @bias(i64 %a) {
  %result = add i64 %a, 1
  ret i64 %result
}
define void @repair() {
  %old = atomicrmw add ptr @repairs, i64 1 monotonic
  ret void
}
define i64 @count_repairs() {
  %count = load i64, ptr @repairs
  ret i64 %count
}";

#[test]
fn a_hand_written_plan_composes_with_generated_ones() {
    let context = Context::create();
    let module = parse(&context, &format!("{SQUARES}{REVERSED}"));
    let function = |name| module.get_function(name).unwrap().into();
    let mut versions = Versions::new(module.get_function("subject").unwrap()).unwrap();
    let base = versions.base();
    let opt = versions.optimize(base, &"licm".parse().unwrap()).unwrap();
    let own = versions.adopt(base, module.get_function("reversed").unwrap());
    let own = own.unwrap();
    let own_opt = versions.optimize(own, &Passes::default()).unwrap();

    let old = |name| versions.find_local(base, name).unwrap();
    let new = |name| Some(versions.find_local(own, name).unwrap());
    let (counts, total) = ([old("n"), old("i")], [old("total")]);
    let one = context.i64_type().const_int(1, false);
    let bindings = [
        (new("n"), Input::Local(old("n"))),
        (new("square"), Input::Local(old("square"))),
        (new("k"), Input::Local(old("k"))),
        (new("i"), Input::Local(old("i"))),
        (new("left"), Input::Call(function("minus"), &counts)),
        (new("biased"), Input::Call(function("bias"), &total)),
        (None, Input::Call(function("repair"), &[])),
        (new("step"), Input::Constant(one.into())),
    ];
    let [from, to] = [base, own].map(|each| versions.find_point(each, "term").unwrap());
    let partial = versions.map(from, to, &bindings[..7]);
    assert!(matches!(partial, Err(Error::Misuse(text)) if text.contains("`%step`")));
    versions.map(from, to, &bindings).unwrap();

    let across = plan(&versions, opt, "term", own_opt);
    let text = versions.describe(&across).unwrap();
    assert!(text.contains("@minus(i64 %n, i64 %i)"), "{text}");
    let menu = versions.menu(base, own_opt, Strategy::Full).unwrap();
    assert_eq!(menu.iter().filter(|(_, plan)| plan.is_ok()).count(), 1);
    versions.insert(&across, due(&module)).unwrap();
    versions.emit(opt, &module, "subject").unwrap();
    let jit = Jit::finished(&module);
    let outcome = firing(7, || jit.function("subject")(30, 6));
    assert_eq!(outcome, (squares(30, 6), 1));
    assert_eq!(jit.function("count_repairs")(0, 0), 1);
}

/// Plans from base through an adopted version in which `%x` is `definition` and gets `binding`, into
/// its optimized version. Returns what `@subject(2)` then gives.
fn through_binding(definition: &str, binding: Option<u64>) -> Result<usize, Error> {
    let text = format!(
        "define i64 @subject(i64 %a) {{
          ret i64 %a
        }}
        define i64 @own(i64 %a) {{
        entry:
          %is_zero = icmp eq i64 %a, 0
          br i1 %is_zero, label %other, label %join
        other:
          br label %join
        join:
          %x = {definition}
          %is_small = icmp ult i64 %x, 5
          %scale = select i1 %is_small, i64 10, i64 100
          %product = mul i64 %x, %scale
          %sum = add i64 %product, %a
          ret i64 %sum
        }}"
    );
    let context = Context::create();
    let module = parse(&context, &text);
    let (mut versions, base, _) = optimized(&module);
    let own = versions.adopt(base, module.get_function("own").unwrap())?;
    let own_opt = versions.optimize(own, &Passes::default())?;
    let (a, new) = (versions.find_local(base, "a")?, |name| {
        versions.find_local(own, name).ok()
    });
    let constant = |number| Input::Constant(context.i64_type().const_int(number, false).into());
    let bindings = [
        (new("a"), Input::Local(a)),
        (new("x"), binding.map_or(Input::Local(a), constant)),
    ];
    let (from, to) = (
        versions.find_point(base, "0")?,
        versions.find_point(own, "is_small")?,
    );
    let missing = versions.map(from, to, &[]).unwrap_err().to_string();
    assert!(
        missing.contains("`%a`, `%x`") && missing.contains(&to.to_string()),
        "{missing}"
    );
    versions.map(from, to, &bindings)?;
    versions.plan(from, own, Strategy::Full)?;
    versions.insert(&versions.plan(from, own_opt, Strategy::Full)?, due(&module))?;
    versions.emit(base, &module, "subject")?;
    let (result, transitions) = firing(1, || Jit::finished(&module).function("subject")(2, 0));
    assert_eq!(transitions, 1);
    Ok(result)
}

#[test]
fn a_binding_is_honoured_or_refused() {
    let (one, two) = (
        "phi i64 [1, %entry], [1, %other]",
        "phi i64 [1, %entry], [3, %other]",
    );
    let copy = "phi i64 [%a, %entry], [%a, %other]";
    for (definition, binding, expected) in [
        (one, Some(1), Some(12)),
        (one, Some(7), None),
        (one, None, None),
        (two, Some(3), Some(32)),
        (two, Some(7), None),
        (copy, None, Some(22)),
        (copy, Some(7), None),
        ("add i64 0, 1", Some(1), Some(12)),
        ("add i64 0, 1", Some(7), None),
        ("mul i64 %a, %a", Some(7), Some(702)),
    ] {
        match (through_binding(definition, binding), expected) {
            (Ok(result), Some(expected)) => assert_eq!(result, expected),
            (
                Err(Error::Infeasible {
                    kind: "assumed",
                    reason,
                    ..
                }),
                None,
            ) => assert!(reason.contains("%x ="), "{reason}"),
            (outcome, _) => panic!("`{definition}` bound to {binding:?} gives {outcome:?}"),
        }
    }
}
