//! A frame leaves an invalidated version as soon as the call that invalidated it is over.

use std::cell::Cell;

use alacarte_llvm::{Condition, Error, Flag, Input, Version, Versions};
use inkwell::context::Context;
use inkwell::module::Module;

use crate::host::{Jit, SQUARES, listen, made, optimized, parse, plan, squares};

const REDEFINED: &str = "
declare void @redefine(ptr)
@factor = global i64 3
define i64 @subject(i64 %a) {
  call void @redefine(ptr @factor)
  %factor = load i64, ptr @factor
  %product = mul i64 %a, %factor
  ret i64 %product
}
define i64 @assuming(i64 %a) {
  call void @redefine(ptr @factor)
  %product = mul i64 %a, 3
  ret i64 %product
}";

thread_local!(static FLAG: Cell<Option<Flag>> = const { Cell::new(None) });

extern "C" fn redefine(factor: &mut u64) {
    *factor = 5;
    FLAG.get().unwrap().raise();
}

/// Maps the points with these numbers to the same in base.
fn assuming<'ctx>(module: &Module<'ctx>, points: &[&str]) -> (Versions<'ctx>, Version) {
    let (mut versions, base, _) = optimized(module);
    let own = versions
        .adopt(base, module.get_function("assuming").unwrap())
        .unwrap();
    let [old, new] = [base, own].map(|each| versions.find_local(each, "a").unwrap());
    for point in points {
        let [to, from] = [base, own].map(|each| versions.find_point(each, point).unwrap());
        versions
            .map(from, to, &[(Some(old), Input::Local(new))])
            .unwrap();
    }
    (versions, own)
}

#[test]
fn stale_code_does_not_run_on_after_a_call() {
    let context = Context::create();
    let module = parse(&context, REDEFINED);
    let (mut versions, own) = assuming(&module, &["0", "1"]);
    FLAG.set(Some(versions.arm(own, versions.base()).unwrap()));
    listen(&context, &mut versions);
    versions.emit(own, &module, "assuming").unwrap();
    let jit = Jit::finished(&module);
    jit.bind(&module, "redefine", redefine as *const () as usize);
    assert_eq!(jit.function("assuming")(10, 0), 50);
    assert_eq!(
        made()
            .iter()
            .map(|each| each.from.number())
            .collect::<Vec<_>>(),
        [1]
    );
}

#[test]
fn a_version_that_cannot_be_left_after_a_call_cannot_be_armed() {
    let context = Context::create();
    let module = parse(&context, REDEFINED);
    let (mut versions, own) = assuming(&module, &["0"]);
    let refused = versions.arm(own, versions.base());
    assert!(
        matches!(refused, Err(Error::Infeasible { point: 1, .. })),
        "{refused:?}"
    );
}

#[test]
fn both_ways_out_of_an_invoke_are_polled_and_harmless_calls_are_not() {
    let text = "
    declare void @work()
    declare i64 @look() memory(read)
    declare i32 @personality(...)
    define i64 @subject() personality ptr @personality {
      %seen = call i64 @look()
      %bits = call i64 @llvm.ctpop.i64(i64 %seen)
      invoke void @work() to label %done unwind label %pad
    done:
      ret i64 %bits
    pad:
      landingpad {ptr, i32} catch ptr null
      call void @work()
      unreachable
    }";
    let context = Context::create();
    let (versions, base, _) = optimized(&parse(&context, text));
    let numbers = versions
        .polling_points(base)
        .unwrap()
        .into_iter()
        .map(|each| each.number());
    assert_eq!(numbers.collect::<Vec<_>>(), [0, 3, 5]);
}

#[test]
fn no_frame_enters_a_version_that_has_been_invalidated() {
    let context = Context::create();
    let module = parse(&context, SQUARES);
    let (mut versions, base, opt) = optimized(&module);
    versions
        .insert(&plan(&versions, base, "sum", opt), Condition::always())
        .unwrap();
    let flag = versions.arm(opt, base).unwrap();
    listen(&context, &mut versions);
    versions.emit(base, &module, "subject").unwrap();
    let jit = Jit::finished(&module);
    let run = || (jit.function("subject")(30, 6), made().len());
    assert_eq!(run(), (squares(30, 6), 1));
    flag.raise();
    assert_eq!(run(), (squares(30, 6), 0));
}
