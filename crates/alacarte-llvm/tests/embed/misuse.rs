//! Wrong use is an error that says what is wrong, and spoils nothing.

use alacarte_llvm::{Assumption, Condition, Error, Input, Passes, Strategy, Versions, finish};
use inkwell::context::Context;

use crate::host::{Jit, SQUARES, optimized, parse, plan, squares};

#[track_caller]
fn refused<T: std::fmt::Debug>(outcome: Result<T, Error>, cause: &str) {
    let message = outcome.unwrap_err().to_string();
    assert!(message.contains(cause), "{message}");
}

#[test]
fn only_a_valid_definition_has_versions() {
    let context = Context::create();
    let text = "declare void @absent()\ndefine i8 @broken() {\n%a = add i8 %a, 1\nret i8 %a\n}";
    let module = parse(&context, text);
    let function = |name| module.get_function(name).unwrap();
    refused(Versions::new(function("absent")), "with a body");
    refused(Versions::new(context.i8_type().const_zero()), "with a body");
    refused(Versions::new(function("broken")), "not valid IR");
    refused(finish(&module), "own value");
}

#[test]
fn no_frame_leaves_after_setjmp() {
    let text = "
        declare i32 @setjmp(ptr) returns_twice
        define i32 @subject(ptr %buffer) {
          %first = call i32 @setjmp(ptr %buffer)
          %result = add i32 %first, 1
          ret i32 %result
        }";
    let context = Context::create();
    let (mut versions, base, _) = optimized(&parse(&context, text));
    let point = versions.find_point(base, "result").unwrap();
    let open = versions.insert_open(point, Condition::always(), &[], |_| None);
    refused(open, "longjmp");
}

#[test]
fn wrong_arguments_are_refused() {
    let (context, other_context) = (Context::create(), Context::create());
    let extras = "@data = global i8 0\ndefine void @nothing() {\nret void\n}";
    let module = parse(&context, &format!("{SQUARES}{extras}"));
    let other_module = parse(&other_context, SQUARES);
    let (mut versions, base, opt) = optimized(&module);
    let (others, other_base, other_opt) = optimized(&other_module);
    let (up, foreign) = (
        plan(&versions, base, "loop", opt),
        plan(&others, other_base, "loop", other_opt),
    );
    let (point, nothing) = (up.point(), module.get_function("nothing").unwrap());
    let [n, sum] = ["n", "sum"].map(|name| versions.find_local(base, name).unwrap());

    let stranger = "not one of this function's";
    refused(versions.optimize(other_base, &Passes::none()), stranger);
    refused(versions.plan(point, other_opt, Strategy::Full), stranger);
    refused(versions.insert(&foreign, Condition::always()), stranger);
    refused(versions.describe(&foreign), stranger);
    refused(versions.emit(other_base, &module, "f"), stranger);
    refused(versions.emit_continuation(&foreign, &module, "f"), stranger);
    refused(versions.arm(opt, opt), "two different versions");
    refused(versions.find_point(base, "total"), "phi");
    refused(versions.find_local(base, "absent"), "no `%absent`");
    refused(versions.point(nothing), "no counterpart");

    let mut insert = |condition| versions.insert(&up, condition);
    refused(insert(Condition::every(0)), "at least 1");
    refused(insert(Condition::call(nothing, &[])), "an integer");
    refused(insert(Condition::call(nothing, &[n])), "is called as");
    refused(insert(Condition::call(nothing, &[sum])), "not available");
    let alien = other_module.get_function("subject").unwrap();
    refused(
        insert(Condition::call(alien, &[n, n])),
        "another LLVM context",
    );

    let mut assume = |assumption| versions.specialize(&[(point, assumption)], base);
    let byte = context.i8_type().const_zero().into();
    refused(assume(Assumption::NonNull(n)), "only a pointer");
    refused(assume(Assumption::Constant(n, byte)), "of type `i64`");
    refused(assume(Assumption::NeverTaken(0)), "no conditional branch");
    refused(
        assume(Assumption::Callee(nothing.into())),
        "no indirect call",
    );
    refused(versions.specialize(&[], base), "nothing to assume");

    refused(versions.adopt(base, nothing), "cannot finish");
    let bindings = [(None, Input::Local(n))];
    refused(versions.map(point, up.landing(), &bindings), "adopted");
    refused(
        versions.emit(base, &other_module, "f"),
        "another LLVM context",
    );
    refused(versions.emit(base, &module, "nothing"), "is taken");
    refused(versions.emit(base, &module, "data"), "is taken");
    refused(versions.emit(base, &module, "llvm.trap"), "cannot name");

    versions.insert(&up, Condition::always()).unwrap();
    versions.emit(base, &module, "subject").unwrap();
    assert_eq!(Jit::quick(&module).function("subject")(9, 6), squares(9, 6));
}

#[test]
fn what_llvm_would_abort_on_is_refused() {
    let text = "
        declare i8 @helper(i8, i8)
        define void @scalable(<vscale x 2 x i8> %lanes) {
          ret void
        }
        define i8 @subject() {
          %result = call i8 @helper(i8 1, i8 2)
          ret i8 %result
        }";
    let context = Context::create();
    let module = parse(&context, text);
    refused(
        Versions::new(module.get_function("scalable").unwrap()),
        "scalable",
    );
    let (versions, base, _) = optimized(&module);
    let fresh = context.create_module("fresh");
    refused(versions.emit(base, &fresh, "helper"), "uses `@helper`");
    fresh.verify().unwrap();
}
