//! Resolved points, continuations and invalidation.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use alacarte_llvm::{Condition, Error, Flag, Strategy};
use inkwell::context::Context;

use crate::host::{Jit, SQUARES, due, firing, optimized, parse, plan, squares};

#[test]
fn up_and_down_run_compensation_code() {
    let context = Context::create();
    let module = parse(&context, SQUARES);
    let (mut versions, base, opt) = optimized(&module);
    let up = plan(&versions, base, "loop", opt);
    let down = plan(&versions, opt, "sum", base);
    assert_eq!((up.compensation_size(), down.compensation_size()), (1, 1));
    assert!(versions.describe(&up).unwrap().contains("mul i64 %k, %k"));
    for (plan, name) in [(&up, "up"), (&down, "down")] {
        let source = plan.point().version();
        versions.insert(plan, due(&module)).unwrap();
        versions.emit(source, &module, name).unwrap();
        versions.clear_points(source).unwrap();
    }
    let jit = Jit::quick(&module);
    for name in ["up", "down"] {
        let outcome = firing(4, || jit.function(name)(20, 6));
        assert_eq!(outcome, (squares(20, 6), 1));
    }
}

#[test]
fn the_menu_gives_the_reason_for_an_infeasible_point() {
    let context = Context::create();
    let text = SQUARES.replace("add i64 %seed, 1", "call i64 @opaque()") + "declare i64 @opaque()";
    let (versions, base, opt) = optimized(&parse(&context, &text));
    let point = versions.find_point(opt, "sum").unwrap();
    let menu = versions.menu(opt, base, Strategy::Live).unwrap();
    let entry = menu.iter().find(|entry| entry.0 == point).unwrap();
    let Err(Error::Infeasible { kind, reason, .. }) = &entry.1 else {
        panic!("{entry:?}");
    };
    assert_eq!(*kind, "call-result");
    assert!(reason.contains("%k = call i64 @opaque()"), "{reason}");
    let kept = versions.plan(point, base, Strategy::Avail).unwrap();
    assert_eq!(kept.keep_set(), [versions.find_local(opt, "k").unwrap()]);
}

#[test]
fn a_continuation_takes_the_values_of_the_source() {
    let context = Context::create();
    let module = parse(&context, SQUARES);
    let (versions, base, opt) = optimized(&module);
    let up = plan(&versions, base, "loop", opt);
    let continuation = versions.emit_continuation(&up, &module, "rest").unwrap();
    let names = ["n", "k", "i", "total"];
    let expected = names.map(|name| versions.find_local(base, name).unwrap());
    assert_eq!(continuation.parameters, expected);
    let jit = Jit::quick(&module);
    // SAFETY: the parameters are the four words just checked.
    let rest: extern "C" fn(usize, usize, usize, usize) -> usize =
        unsafe { std::mem::transmute(jit.address("rest")) };
    assert_eq!(rest(20, 7, 5, squares(5, 6)), squares(20, 6));
}

#[test]
fn a_condition_reads_a_value_that_its_version_no_longer_needs() {
    let context = Context::create();
    let predicate = "
        @seen = global i64 0
        define fastcc i1 @is_late(i64 %i, i64 %seed) {
          store i64 %seed, ptr @seen
          %late = icmp ugt i64 %i, 9
          ret i1 %late
        }
        define i64 @last_seen() {
          %seen = load i64, ptr @seen
          ret i64 %seen
        }";
    let module = parse(&context, &format!("{SQUARES}{predicate}"));
    let (mut versions, base, opt) = optimized(&module);
    let arguments = ["i", "seed"].map(|name| versions.find_local(opt, name).unwrap());
    let is_late = Condition::call(module.get_function("is_late").unwrap(), &arguments);
    let down = plan(&versions, opt, "sum", base);
    versions.insert(&down, is_late.weights(1, 10)).unwrap();
    let up = plan(&versions, base, "loop", opt);
    versions.insert(&up, Condition::every(3)).unwrap();
    versions.emit(base, &module, "subject").unwrap();
    assert!(module.to_string().contains(r#"weights", i32 1, i32 10}"#));
    let jit = Jit::finished(&module);
    assert_eq!(jit.function("subject")(30, 6), squares(30, 6));
    assert_eq!(jit.function("last_seen")(0, 0), 6);
}

#[test]
fn ten_million_transitions_fit_in_a_stack_of_one_megabyte() {
    const COUNT: usize = 10_000_000;
    // The sum is in a stack slot of the first frame, and the result takes two registers.
    let in_memory = "
        define void @escape(ptr %slot) noinline {
          ret void
        }
        define {i64, i64} @subject(i64 %n, i64 %seed) {
        entry:
          %slot = alloca i64
          store i64 0, ptr %slot
          %k = add i64 %seed, 1
          br label %loop
        loop:
          %i = phi i64 [0, %entry], [%next, %loop]
          %square = mul i64 %k, %k
          %term = xor i64 %square, %i
          %total = load i64, ptr %slot
          %sum = add i64 %total, %term
          store i64 %sum, ptr %slot
          call void @escape(ptr %slot)
          %next = add i64 %i, 1
          %more = icmp ult i64 %next, %n
          br i1 %more, label %loop, label %done
        done:
          %result = insertvalue {i64, i64} zeroinitializer, i64 %sum, 0
          ret {i64, i64} %result
        }";
    for (text, is_finished) in [(SQUARES, false), (SQUARES, true), (in_memory, false)] {
        let context = Context::create();
        let module = parse(&context, text);
        let (mut versions, base, opt) = optimized(&module);
        for (from, point, to) in [(base, "term", opt), (opt, "next", base)] {
            let plan = plan(&versions, from, point, to);
            versions.insert(&plan, due(&module)).unwrap();
        }
        versions.emit(base, &module, "subject").unwrap();
        let jit = match is_finished {
            true => Jit::finished(&module),
            false => Jit::quick(&module),
        };
        let subject = jit.function("subject");
        let small = std::thread::Builder::new().stack_size(1 << 20);
        let thread = small.spawn(move || firing(1, || subject(COUNT / 2, 6)));
        let outcome = thread.unwrap().join().unwrap();
        assert_eq!(outcome, (squares(COUNT / 2, 6), COUNT as u64));
    }
}

#[test]
fn another_thread_invalidates_a_running_version() {
    // The loop publishes its count until the other thread tells it to stop.
    let text = "
        define i64 @subject(ptr %count, ptr %stop) {
        entry:
          br label %loop
        loop:
          %i = phi i64 [0, %entry], [%next, %loop]
          %next = add i64 %i, 1
          store atomic i64 %next, ptr %count seq_cst, align 8
          %told = load atomic i64, ptr %stop seq_cst, align 8
          %more = icmp eq i64 %told, 0
          br i1 %more, label %loop, label %done
        done:
          ret i64 %next
        }";
    let context = Context::create();
    let module = parse(&context, text);
    let (mut versions, base, opt) = optimized(&module);
    let flag = versions.arm(opt, base).unwrap();
    // Only base has this point, so an arrival there shows that the frame has left opt.
    let plain = versions.optimize(base, &Default::default()).unwrap();
    let witness = plan(&versions, base, "more", plain);
    versions.insert(&witness, due(&module)).unwrap();
    versions.emit(opt, &module, "subject").unwrap();
    let jit = Jit::finished(&module);
    let subject = jit.function("subject");
    for invalidates in [false, true] {
        let (count, stop) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let advance = || {
            let goal = count.load(SeqCst) + 10;
            while count.load(SeqCst) < goal {
                std::thread::yield_now();
            }
        };
        let run = || firing(1, || subject(count.as_ptr() as _, stop.as_ptr() as _));
        let outcome = std::thread::scope(|scope| {
            let frame = scope.spawn(run);
            advance();
            if invalidates {
                flag.raise();
            }
            advance();
            stop.store(1, SeqCst);
            frame.join().unwrap()
        });
        assert_eq!(outcome, (count.load(SeqCst), invalidates.into()));
    }
}

#[test]
fn an_armed_version_polls_in_every_cycle() {
    // A loop with its test on top, and then a cycle with two entries.
    let text = "
        declare void @tick(i64)
        define i64 @subject(i64 %n, i64 %skips) {
        entry:
          br label %head
        head:
          %i = phi i64 [0, %entry], [%next, %body]
          %more = icmp ult i64 %i, %n
          br i1 %more, label %body, label %fork
        body:
          %next = add i64 %i, 1
          call void @tick(i64 %i)
          br label %head
        fork:
          %skip = trunc i64 %skips to i1
          br i1 %skip, label %right, label %left
        left:
          %l = phi i64 [%n, %fork], [%step, %right]
          br label %right
        right:
          %r = phi i64 [%n, %fork], [%l, %left]
          call void @tick(i64 %r)
          %step = add i64 %r, 1
          %again = icmp ult i64 %step, 20
          br i1 %again, label %left, label %done
        done:
          ret i64 %step
        }";
    thread_local!(static ALARM: Cell<Option<(Flag, u64)>> = const { Cell::new(None) });
    extern "C" fn tick(count: u64) {
        if let Some((flag, _)) = ALARM.get().filter(|&(_, moment)| moment == count) {
            flag.raise();
        }
    }
    let context = Context::create();
    let module = parse(&context, text);
    let (mut versions, base, opt) = optimized(&module);
    let flag = versions.arm(opt, base).unwrap();
    // Only base has these points, so an arrival shows that the frame has left opt.
    let plain = versions.optimize(base, &Default::default()).unwrap();
    for (name, point) in [("first", "more"), ("second", "again")] {
        let witness = plan(&versions, base, point, plain);
        versions.insert(&witness, due(&module)).unwrap();
        versions.emit(opt, &module, name).unwrap();
        versions.clear_points(base).unwrap();
    }
    let jit = Jit::quick(&module);
    jit.bind(&module, "tick", tick as *const () as usize);
    // The loop counts to 10 and the cycle goes on to 20, so each has one iteration left.
    let runs = [("first", 8, 0), ("second", 18, 0), ("second", 18, 1)];
    for (name, moment, skips) in runs {
        for (moment, arrivals) in [(99, 0), (moment, 1)] {
            flag.lower();
            ALARM.set(Some((flag, moment)));
            assert_eq!(firing(1, || jit.function(name)(10, skips)), (20, arrivals));
        }
    }
}
