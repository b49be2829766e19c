//! Pointers that a collector may move. `examples/collector.rs` runs such code under a real one.

use alacarte_llvm::{Condition, Error, Strategy};
use inkwell::context::Context;
use inkwell::module::Module;

use crate::host::{Jit, due, firing, optimized, parse, plan};

/// It has no `gc` strategy, so only the data layout tells that its pointers are managed.
const DERIVED: &str = r#"
target datalayout = "e-m:e-p270:32:32-p271:32:32-p272:64:64-i64:64-i128:128-f80:128-n8:16:32:64-S128-ni:10:11:12:13"
define i64 @subject(i64 %n, ptr addrspace(10) %object) {
entry:
  %derived = addrspacecast ptr addrspace(10) %object to ptr addrspace(11)
  %field = getelementptr i8, ptr addrspace(11) %derived, i64 8
  br label %loop
loop:
  %i = phi i64 [0, %entry], [%next, %loop]
  %cursor = phi ptr addrspace(11) [%field, %entry], [%further, %loop]
  %is_odd = trunc i64 %i to i1
  %either = select i1 %is_odd, ptr addrspace(11) %cursor, ptr addrspace(11) %derived
  store i64 %i, ptr addrspace(11) %either
  %further = getelementptr i64, ptr addrspace(11) %cursor, i64 1
  %next = add i64 %i, 1
  %more = icmp ult i64 %next, %n
  br i1 %more, label %loop, label %done
done:
  %last = load i64, ptr addrspace(11) %cursor
  ret i64 %last
}"#;

/// Managed pointers are never in memory, and only bases are arguments.
fn assert_visible(module: &Module<'_>) {
    for line in module.to_string().lines() {
        let is_hidden = [
            "store volatile ptr addrspace",
            "load ptr addrspace",
            "ptrtoint",
        ]
        .iter()
        .any(|part| line.contains(part));
        assert!(
            !(is_hidden || line.contains(".osr") && line.contains("addrspace(11)")),
            "{line}"
        );
    }
}

#[test]
fn only_bases_cross_and_only_as_arguments() {
    let context = Context::create();
    let module = parse(&context, DERIVED);
    let (mut versions, base, opt) = optimized(&module);
    for (from, to) in [(base, opt), (opt, base)] {
        for (_, plan) in versions.menu(from, to, Strategy::Full).unwrap() {
            versions.insert(&plan.unwrap(), due(&module)).unwrap();
        }
    }
    versions.emit(base, &module, "subject").unwrap();
    assert_visible(&module);
    let jit = Jit::quick(&module);
    for period in 1..=5 {
        let mut object = [9usize; 7];
        let (result, transitions) = firing(period, || {
            jit.function("subject")(6, object.as_mut_ptr() as usize)
        });
        assert_eq!((result, object), (5, [4, 9, 1, 9, 3, 9, 5]));
        assert!(transitions > 5);
    }
}

#[test]
fn an_open_point_and_a_continuation_take_bases_too() {
    let context = Context::create();
    let module = parse(&context, DERIVED);
    let (mut versions, base, opt) = optimized(&module);
    let up = plan(&versions, base, "further", opt);
    let open = versions
        .insert_open(up.point(), Condition::always(), &[], |_| None)
        .unwrap();
    versions.emit(base, &module, "subject").unwrap();
    versions
        .emit_target(open, &up, &module, "target.osr")
        .unwrap();
    let parameters = versions
        .emit_continuation(&up, &module, "rest.osr")
        .unwrap()
        .parameters;
    assert_visible(&module);
    let live = versions.live_values(up.point()).unwrap();
    let managed = live.iter().filter(|each| each.base.is_some());
    let passed = managed
        .clone()
        .filter(|each| parameters.contains(&each.local));
    assert!(managed.count() > 2);
    assert!(
        passed.clone().count() > 0 && passed.into_iter().all(|each| each.base == Some(each.local))
    );
}

fn reasons(text: &str) -> Vec<Option<&'static str>> {
    let context = Context::create();
    let (versions, base, opt) = optimized(&parse(&context, text));
    let kind = |error| match error {
        Error::Infeasible { kind, .. } => kind,
        other => panic!("{other}"),
    };
    let menu = versions
        .menu(base, opt, Strategy::Full)
        .unwrap()
        .into_iter();
    menu.map(|(_, plan)| plan.err().map(kind)).collect()
}

#[test]
fn pointers_that_no_collector_would_see_stay() {
    let text = r#"
    declare {ptr addrspace(1), i64} @pair()
    define ptr addrspace(1) @subject() gc "statepoint-example" {
      %pair = call {ptr addrspace(1), i64} @pair()
      %object = extractvalue {ptr addrspace(1), i64} %pair, 0
      ret ptr addrspace(1) %object
    }"#;
    assert_eq!(reasons(text), [None, Some("token"), None]);
}

#[test]
fn the_address_of_an_object_is_never_taken_again() {
    let text = r#"
    declare void @collect()
    define i64 @subject(ptr addrspace(1) %object) gc "statepoint-example" {
      %first = ptrtoint ptr addrspace(1) %object to i64
      %same = sub i64 %first, %first
      call void @collect()
      %result = add i64 %first, %same
      ret i64 %result
    }"#;
    let context = Context::create();
    let (versions, base, opt) = optimized(&parse(&context, text));
    let menus = [(base, opt), (opt, base)]
        .map(|(from, to)| versions.menu(from, to, Strategy::Full).unwrap());
    for plan in menus.iter().flatten().flat_map(|(_, plan)| plan) {
        let text = versions.describe(plan).unwrap();
        assert!(!text.contains("%comp.0 = ptrtoint"), "{text}");
    }
}

#[test]
fn a_call_of_deoptimize_costs_only_the_point_after_it() {
    let text = r#"
    define i64 @subject(i64 %n) {
    entry:
      %is_rare = icmp eq i64 %n, 0
      br i1 %is_rare, label %rare, label %usual
    rare:
      %result = call i64 (...) @llvm.experimental.deoptimize.i64() ["deopt"(i64 %n)]
      ret i64 %result
    usual:
      ret i64 %n
    }
    define void @__llvm_deoptimize() {
      unreachable
    }"#;
    assert_eq!(reasons(text), [None, None, None, Some("unsupported"), None]);
    let context = Context::create();
    let module = parse(&context, text);
    let (mut versions, base, opt) = optimized(&module);
    versions
        .insert(&plan(&versions, base, "is_rare", opt), due(&module))
        .unwrap();
    versions.emit(base, &module, "subject").unwrap();
    assert_eq!(module.to_string().matches(r#"[ "deopt"(i64 "#).count(), 2);
    assert_eq!(
        firing(1, || Jit::finished(&module).function("subject")(5, 0)),
        (5, 1)
    );
}
