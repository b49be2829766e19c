//! Fires a transition at every feasible point of the functions in `cases`, in both directions.
//!
//! A case defines `subject`, and `long drive(subject *)` to call it and sum up what it did.

use std::path::Path;
use std::process::Command;

use alacarte_corpus::tools;
use alacarte_llvm::Strategy;
use inkwell::context::Context;

use crate::host::{Jit, due, firing, optimized, parse};

/// Stock `-O2` is slow, so it finishes the transitions of only one point in this many.
const FINISHED_STRIDE: usize = 9;

fn check(case: &str, flags: &[&str]) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/embed/cases");
    let mut clang = Command::new(tools::CLANG);
    clang.args("-O2 -Xclang -disable-llvm-passes -fPIC -S -emit-llvm -o -".split(' '));
    let output = clang.args(flags).arg(path.join(case)).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    let text = String::from_utf8(output.stdout).unwrap();
    check_points(&text, false);
    check_points(&text, true);
}

fn check_points(text: &str, is_finished: bool) {
    let stride = if is_finished { FINISHED_STRIDE } else { 1 };
    let context = Context::create();
    let module = parse(&context, text);
    let (mut versions, base, opt) = optimized(&module);
    let mut variants = Vec::new();
    for (from, to, direction) in [(base, opt, "up"), (opt, base, "down")] {
        let menu = versions.menu(from, to, Strategy::Full).unwrap();
        let plans: Vec<_> = menu.iter().flat_map(|(_, plan)| plan).collect();
        assert!(plans.len() * 10 >= menu.len() * 9, "{direction}: {menu:?}");
        for plan in plans.into_iter().step_by(stride) {
            let name = format!("{direction}{}", plan.point().number());
            versions.insert(plan, due(&module)).unwrap();
            // Coming straight back makes a chain of frames, and puts exits in continuations.
            if let Ok(back) = versions.plan(plan.landing(), from, Strategy::Full) {
                versions.insert(&back, due(&module)).unwrap();
            }
            versions.emit(from, &module, &name).unwrap();
            versions.clear_points(from).unwrap();
            versions.clear_points(to).unwrap();
            variants.push((name, plan.clone()));
        }
    }
    let jit = match is_finished {
        true => Jit::finished(&module),
        false => Jit::quick(&module),
    };
    let drive = |name: &str| jit.function("drive")(jit.address(name).get(), 0);
    let (expected, mut fired) = (drive("subject"), 0);
    for (name, plan) in &variants {
        for period in 1..=3 {
            let (result, transitions) = firing(period, || drive(name));
            assert_eq!(result, expected, "{}", versions.describe(plan).unwrap());
            fired += usize::from(period == 1 && transitions > 0);
        }
    }
    assert!(fired * 10 >= variants.len() * 7, "only {fired} fired");
}

#[test]
fn nested_loops() {
    check("nested_loops.c", &[]);
}

#[test]
fn pending_stores_with_debug_information() {
    check("pending_stores.c", &["-g"]);
}

#[test]
fn varargs() {
    check("varargs.c", &[]);
}

#[test]
fn variable_arrays() {
    check("variable_arrays.c", &[]);
}

#[test]
fn byval_and_sret() {
    check("byval_sret.c", &[]);
}

#[test]
fn wide_values() {
    check("wide_values.c", &[]);
}

#[test]
fn computed_goto() {
    check("computed_goto.c", &["-g"]);
}

#[test]
fn exceptions() {
    check("exceptions.cpp", &[]);
}

#[test]
fn selectors() {
    check("selectors.cpp", &[]);
}
