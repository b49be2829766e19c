//! Points whose target is built when they fire.

use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Barrier, mpsc};

use alacarte_llvm::{Condition, Error, Passes, Strategy, Versions};
use inkwell::context::Context;

use crate::host::{Jit, SQUARES, due, firing, optimized, parse, plan, squares};

#[test]
fn racing_threads_build_the_target_once_and_all_reach_it() {
    const THREADS: usize = 4;
    let context = Context::create();
    let module = parse(&context, SQUARES);
    let mut versions = Versions::new(module.get_function("subject").unwrap()).unwrap();
    let base = versions.base();
    let ((ask, asked), (answer, answered)) = (mpsc::channel(), mpsc::channel());
    let build = move |open| {
        ask.send(open).unwrap();
        answered.recv().ok()
    };
    let point = versions.find_point(base, "loop").unwrap();
    versions
        .insert_open(point, Condition::always(), &[], build)
        .unwrap();
    versions.emit(base, &module, "subject").unwrap();
    let jit = Jit::quick(&module);
    let (subject, rounds) = (jit.function("subject"), Barrier::new(THREADS));
    let later = context.create_module("later");
    let _target = std::thread::scope(|scope| {
        for _ in 0..THREADS {
            scope.spawn(|| {
                rounds.wait();
                assert_eq!(firing(1, || subject(50, 6)).0, squares(50, 6));
                rounds.wait();
                assert_eq!(firing(1, || subject(50, 2)), (squares(50, 2), 1));
            });
        }
        // Opt does not exist until the point has fired. Its own point shows that a frame got there.
        let open = asked.recv().unwrap();
        let opt = versions.optimize(base, &Passes::default()).unwrap();
        let copy = versions.optimize(opt, &Passes::none()).unwrap();
        let witness = plan(&versions, opt, "more", copy);
        versions.insert(&witness, due(&later)).unwrap();
        let up = plan(&versions, base, "loop", opt);
        versions.emit_target(open, &up, &later, "target").unwrap();
        let target = Jit::finished(&later);
        answer.send(target.address("target")).unwrap();
        drop(answer);
        target
    });
    assert!(asked.try_recv().is_err());
}

#[test]
fn a_point_asks_until_it_has_a_target_and_again_once_reopened() {
    let context = Context::create();
    let module = parse(&context, SQUARES);
    let (mut versions, base, opt) = optimized(&module);
    let shared = Arc::new([AtomicUsize::new(0), AtomicUsize::new(0)]);
    let ([asked, target], theirs) = (&*shared, shared.clone());
    let build = move |_| {
        theirs[0].fetch_add(1, SeqCst);
        NonZeroUsize::new(theirs[1].load(SeqCst))
    };
    let up = plan(&versions, base, "loop", opt);
    let open = versions.insert_open(up.point(), Condition::always(), &[], build);
    let open = open.unwrap();
    let down = plan(&versions, opt, "next", base);
    versions.insert(&down, due(&module)).unwrap();
    versions.emit(base, &module, "subject").unwrap();
    versions.emit_target(open, &up, &module, "target").unwrap();
    let jit = Jit::quick(&module);
    let check = |n, downs, asks| {
        let outcome = firing(1, || jit.function("subject")(n, 6));
        assert_eq!(
            (outcome, asked.load(SeqCst)),
            ((squares(n, 6), downs), asks)
        );
    };
    check(5, 0, 5);
    target.store(jit.address("target").get(), SeqCst);
    // This many frames would overflow the stack, were they not reused.
    check(1_000_000, 1_000_000, 6);
    open.reopen();
    check(5, 5, 7);
}

#[test]
fn a_callback_that_panics_leaves_the_frame_running() {
    let context = Context::create();
    let module = parse(&context, SQUARES);
    let (mut versions, base, _) = optimized(&module);
    let (ask, asked) = mpsc::channel();
    let build = move |_| {
        ask.send(()).unwrap();
        panic!("the compiler gave up")
    };
    let point = versions.find_point(base, "loop").unwrap();
    versions
        .insert_open(point, Condition::always(), &[], build)
        .unwrap();
    versions.emit(base, &module, "subject").unwrap();
    assert_eq!(Jit::quick(&module).function("subject")(9, 6), squares(9, 6));
    assert_eq!(asked.try_iter().count(), 1);
}

#[test]
fn a_target_gets_only_what_the_point_keeps() {
    let context = Context::create();
    let module = parse(
        &context,
        &SQUARES.replace("add i64 %seed, 1", "freeze i64 %seed"),
    );
    let (mut versions, base, opt) = optimized(&module);
    let point = versions.find_point(opt, "sum").unwrap();
    let down = versions.plan(point, base, Strategy::Avail).unwrap();
    let mut emit = |keep: &[_]| {
        let open = versions.insert_open(point, Condition::always(), keep, |_| None);
        versions.emit_target(open.unwrap(), &down, &module, "target")
    };
    assert!(matches!(emit(&[]), Err(Error::Misuse(text)) if text.contains("%k = freeze")));
    emit(&down.keep_set()).unwrap();
}
