//! How versions relate to the host's modules and values.

use alacarte_llvm::{Condition, Error, Strategy, Versions};
use inkwell::context::Context;
use inkwell::module::Linkage;

use crate::host::{Jit, SQUARES, due, firing, optimized, parse, plan, squares};

#[test]
fn versions_outlive_their_module_and_keep_debug_information() {
    let debug = r#"
        !llvm.dbg.cu = !{!0}
        !llvm.module.flags = !{!2}
        !0 = distinct !DICompileUnit(language: DW_LANG_C, file: !1, emissionKind: FullDebug)
        !1 = !DIFile(filename: "squares.c", directory: ".")
        !2 = !{i32 2, !"Debug Info Version", i32 3}
        !3 = distinct !DISubprogram(name: "subject", file: !1, type: !4, unit: !0, spFlags: DISPFlagDefinition)
        !4 = !DISubroutineType(types: !{})
        !5 = !DILocation(line: 12, scope: !3)"#;
    let text = SQUARES.replace("%seed) {", "%seed) !dbg !3 {");
    let text = text.replace("%square, %i", "%square, %i, !dbg !5") + debug;
    let context = Context::create();
    let (mut versions, base, opt) = optimized(&parse(&context, &text));
    let module = context.create_module("fresh");
    let up = plan(&versions, base, "loop", opt);
    versions.insert(&up, due(&module)).unwrap();
    versions.emit(base, &module, "first").unwrap();
    versions.emit(opt, &module, "second").unwrap();
    drop(versions);
    assert_eq!(module.to_string().matches("DILocation(line: 12").count(), 3);
    let jit = Jit::finished(&module);
    let outcome = firing(3, || jit.function("first")(9, 6));
    assert_eq!(outcome, (squares(9, 6), 1));
}

#[test]
fn an_internal_function_is_replaced_in_place() {
    let text = SQUARES
        .replace("define i64", "define internal fastcc i64")
        .replace("add i64 %seed, 1", "load i64, ptr @0")
        + "
        @0 = private global i64 7
        define i64 @caller(i64 %n) {
          %result = call fastcc i64 @subject(i64 %n, i64 0)
          ret i64 %result
        }";
    let context = Context::create();
    let module = parse(&context, &text);
    let (mut versions, base, opt) = optimized(&module);
    let up = plan(&versions, base, "loop", opt);
    versions.insert(&up, due(&module)).unwrap();
    let elsewhere = context.create_module("elsewhere");
    let refused = versions.emit(base, &elsewhere, "subject");
    assert!(matches!(refused, Err(Error::Misuse(text)) if text.contains("external linkage")));
    elsewhere.verify().unwrap();
    versions.emit(base, &module, "subject").unwrap();
    let subject = module.get_function("subject").unwrap();
    assert_eq!(subject.get_linkage(), Linkage::Internal);
    let jit = Jit::quick(&module);
    let outcome = firing(3, || jit.function("caller")(9, 0));
    assert_eq!(outcome, (squares(9, 6), 1));
}

#[test]
fn an_alias_is_not_taken_for_another_object() {
    let text = "
        @cell = global i64 0
        @other = alias i64, ptr @cell
        define i64 @subject(i64 %n) {
        entry:
          br label %loop
        loop:
          %seen = load i64, ptr @other
          %next = add i64 %seen, 1
          store i64 %next, ptr @cell
          %i = load i64, ptr @count
          %j = add i64 %i, 1
          store i64 %j, ptr @count
          %more = icmp ult i64 %j, %n
          br i1 %more, label %loop, label %done
        done:
          ret i64 %next
        }
        @count = global i64 0";
    let context = Context::create();
    let module = parse(&context, text);
    let (versions, _, opt) = optimized(&module);
    versions.emit(opt, &module, "subject").unwrap();
    assert_eq!(Jit::quick(&module).function("subject")(9, 0), 9);
}

#[test]
fn values_and_places_are_followed_through_mem2reg() {
    let text = "
        define i64 @subject(i64 %n) {
        entry:
          %slot = alloca i64
          store i64 %n, ptr %slot
          %read = load i64, ptr %slot
          %double = add i64 %read, %read
          %late = alloca i64
          store volatile i64 %double, ptr %late
          %again = load volatile i64, ptr %late
          ret i64 %again
        }";
    let context = Context::create();
    let module = parse(&context, text);
    let subject = module.get_function("subject").unwrap();
    let entry = subject.get_first_basic_block().unwrap();
    let instructions: Vec<_> = entry.get_instructions().collect();
    let mut versions = Versions::new(subject).unwrap();
    let base = versions.base();
    assert_eq!(
        versions.local(instructions[2]),
        versions.find_local(base, "n")
    );
    assert!(versions.local(instructions[0]).is_err());
    let double = versions.find_point(base, "double");
    assert_eq!(versions.point(instructions[1]), double);
    assert_eq!(versions.point(entry), double);

    // A point at every instruction of both versions, around a slot that is allocated late.
    let opt = versions.optimize(base, &Default::default()).unwrap();
    for (from, to) in [(base, opt), (opt, base)] {
        for (_, plan) in versions.menu(from, to, Strategy::Full).unwrap() {
            versions
                .insert(&plan.unwrap(), Condition::always())
                .unwrap();
        }
    }
    versions.emit(base, &module, "subject").unwrap();
    assert_eq!(Jit::quick(&module).function("subject")(21, 0), 42);
}
