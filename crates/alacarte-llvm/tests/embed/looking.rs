//! What a host can find out about values and transitions.

use alacarte_llvm::{Condition, Error, Strategy, Transition};
use inkwell::context::Context;
use inkwell::types::AnyTypeEnum;

use crate::host::{Jit, SQUARES, listen, made, optimized, parse, plan, squares};

#[test]
fn live_values_have_names_and_types() {
    let context = Context::create();
    let (versions, base, opt) = optimized(&parse(&context, SQUARES));
    let live = |version, place| {
        versions
            .live_values(versions.find_point(version, place).unwrap())
            .unwrap()
    };
    let list = |version, place| {
        let all = live(version, place).into_iter();
        all.map(|each| format!("{} {}", each.ty, each.name))
            .collect::<Vec<_>>()
            .join(", ")
    };
    assert_eq!(
        list(base, "term"),
        "i64 n, i64 k, i64 i, i64 total, i64 square"
    );
    assert_eq!(list(opt, "term"), "i64 n, i64 square, i64 i, i64 total");
    assert_eq!(list(base, "9"), "i64 n, i64 k, i64 sum, i64 next, i1 more");
    let first = &live(base, "term")[0];
    assert_eq!(Ok(first.local), versions.find_local(base, "n"));
    assert_eq!(AnyTypeEnum::from(first.ty), context.i64_type().into());
}

#[test]
fn each_transition_is_reported_with_its_two_ends() {
    let context = Context::create();
    let module = parse(&context, SQUARES);
    let (mut versions, base, opt) = optimized(&module);
    let plans = [
        plan(&versions, base, "sum", opt),
        plan(&versions, opt, "next", base),
    ];
    (plans.iter()).for_each(|plan| versions.insert(plan, Condition::every(10)).unwrap());
    listen(&context, &mut versions);
    versions.emit(base, &module, "subject").unwrap();
    assert_eq!(
        Jit::finished(&module).function("subject")(30, 6),
        squares(30, 6)
    );
    let [up, down] = plans.map(|plan| Transition {
        from: plan.point(),
        to: plan.landing(),
    });
    assert_eq!(made(), [up, down, up]);
}

#[test]
fn a_continuation_keeps_its_source_lines() {
    let text = r#"
    define i64 @subject(i64 %a) !dbg !3 {
      %b = add i64 %a, 1, !dbg !5
      %c = call i64 @subject(i64 %b), !dbg !6
      ret i64 %c, !dbg !6
    }
    !llvm.dbg.cu = !{!1}
    !llvm.module.flags = !{!0}
    !0 = !{i32 2, !"Debug Info Version", i32 3}
    !1 = distinct !DICompileUnit(language: DW_LANG_C, file: !2, emissionKind: FullDebug)
    !2 = !DIFile(filename: "subject.c", directory: "/")
    !3 = distinct !DISubprogram(name: "subject", file: !2, line: 1, unit: !1, type: !DISubroutineType(types: !{}), spFlags: DISPFlagDefinition)
    !4 = distinct !DILexicalBlock(scope: !3, file: !2)
    !5 = !DILocation(line: 41, scope: !3)
    !6 = !DILocation(line: 42, scope: !4)"#;
    let context = Context::create();
    let (mut versions, base, opt) = optimized(&parse(&context, text));
    for place in ["b", "c"] {
        versions
            .insert(&plan(&versions, base, place, opt), Condition::every(2))
            .unwrap();
    }
    listen(&context, &mut versions);
    let module = context.create_module("elsewhere");
    versions.emit(base, &module, "subject").unwrap();
    module.verify().unwrap();
    let continuations = module
        .get_functions()
        .filter(|each| each.get_name().to_bytes().starts_with(b"subject.osr"));
    let lines = |function: inkwell::values::FunctionValue<'_>| {
        let instructions = function
            .get_basic_blocks()
            .into_iter()
            .flat_map(|block| block.get_instructions());
        let lines = instructions.filter_map(|each| Some(each.get_debug_location()?.get_line()));
        lines.filter(|&line| line > 0).collect::<Vec<_>>()
    };
    assert_eq!(
        continuations.map(lines).collect::<Vec<_>>(),
        [&[41, 42, 42][..], &[42, 42]]
    );
}

#[test]
fn an_error_names_the_point_and_all_that_is_missing() {
    let text = "
    define i64 @subject(i64 %n) {
      %a = freeze i64 %n
      %b = freeze i64 %n
      %here = add i64 %n, 1
      ret i64 %here
    }
    declare i32 @test(i64, i64)";
    let context = Context::create();
    let module = parse(&context, text);
    let (mut versions, base, _) = optimized(&module);
    let copy = versions.optimize(base, &"".parse().unwrap()).unwrap();
    let dead = ["a", "b"].map(|name| versions.find_local(copy, name).unwrap());
    let reading = Condition::call(module.get_function("test").unwrap(), &dead);
    versions
        .insert(&plan(&versions, copy, "3", base), reading)
        .unwrap();
    let point = versions.find_point(base, "here").unwrap();
    let open = versions
        .insert_open(point, Condition::always(), &[], |_| None)
        .unwrap();
    let to_copy = versions.plan(point, copy, Strategy::Full).unwrap();
    let Err(Error::Misuse(text)) = versions.emit_target(open, &to_copy, &module, "target") else {
        panic!()
    };
    assert!(
        ["point 2 of base", "%a =", "%b ="]
            .iter()
            .all(|part| text.contains(part)),
        "{text}"
    );
}
