//! OSR points and guards whose other end is up to the host.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use alacarte_llvm::{
    Assumption, Condition, Destination, Error, Exit, Slots, Strategy, Transition, Versions,
};
use inkwell::context::Context;

use crate::host::{Jit, SQUARES, due, firing, listen, made, optimized, parse, pointer, squares};

#[test]
fn another_thread_with_its_own_context_makes_the_entry() {
    static CELL: AtomicUsize = AtomicUsize::new(0);
    let context = Context::create();
    let module = parse(&context, SQUARES);
    let mut versions = {
        let function = module.get_function("subject").unwrap();
        let header = function.get_basic_blocks()[1];
        // SAFETY: the IR is valid, and the block is only named.
        let versions = unsafe { Versions::take(function) }.unwrap();
        assert_eq!(
            (
                function.count_basic_blocks(),
                versions.point(header).unwrap().number()
            ),
            (0, 4)
        );
        versions
    };
    let (base, point) = (
        versions.base(),
        versions.find_point(versions.base(), "loop").unwrap(),
    );
    let exit = versions
        .exit(point, versions.base(), &[], Slots::CopiedByTarget)
        .unwrap();
    let cell = Destination::Cell(pointer(&context, CELL.as_ptr()));
    versions
        .insert_exit(&exit, Condition::always(), cell)
        .unwrap();
    let _retired = versions.emit_last(base, &module, "subject").unwrap();
    let subject = Jit::quick(&module);
    let subject = subject.function("subject");
    assert_eq!(subject(30, 6), squares(30, 6));

    let elsewhere = std::thread::spawn(move || {
        let context = Context::create();
        let module = parse(&context, SQUARES);
        let (mut versions, _, opt) = optimized(&module);
        listen(&context, &mut versions);
        versions
            .emit_entry(&exit, opt, Strategy::Full, &module, "entry")
            .unwrap();
        let jit = Jit::finished(&module);
        CELL.store(jit.address("entry").get(), SeqCst);
        assert_eq!(subject(30, 6), squares(30, 6));
        let [Transition { from, to }] = made()[..] else {
            panic!()
        };
        assert_eq!((from, to.version()), (point, opt));

        let other = parse(&context, &SQUARES.replace("xor i64", "or i64"));
        let (versions, _, opt) = optimized(&other);
        let refused = versions.emit_entry(&exit, opt, Strategy::Full, &other, "entry");
        assert!(matches!(refused, Err(Error::Misuse(text)) if text.contains("has other code")));
    });
    elsewhere.join().unwrap();
}

#[test]
fn a_guard_in_optimized_code_needs_no_fallback_until_it_fails() {
    static ENTRY: AtomicUsize = AtomicUsize::new(0);
    extern "C" fn find(entry: &AtomicUsize) -> usize {
        entry.load(SeqCst)
    }
    let context = Context::create();
    let module = parse(&context, SQUARES);
    let (mut versions, base, opt) = optimized(&module);
    let point = versions.follow(versions.find_point(base, "loop").unwrap(), opt);
    let exit = versions
        .exit(point.unwrap().unwrap(), base, &[], Slots::CopiedBySource)
        .unwrap();
    let lookup = Destination::Lookup {
        function: pointer(&context, find as *const ()),
        data: pointer(&context, &ENTRY),
    };
    let (n, thirty) = (
        versions.find_local(opt, "n").unwrap(),
        context.i64_type().const_int(30, false),
    );
    let assumption = Assumption::Constant(n, thirty.into());
    let refused = versions.insert_guard(
        &exit,
        assumption,
        Destination::Cell(pointer(&context, &ENTRY)),
    );
    assert!(
        matches!(refused, Err(Error::Misuse(text)) if text.contains(&exit.point().to_string()))
    );
    versions.insert_guard(&exit, assumption, lookup).unwrap();
    versions.emit(opt, &module, "subject").unwrap();
    assert_eq!(module.get_functions().count(), 1);
    let jit = Jit::finished(&module);
    assert_eq!(jit.function("subject")(30, 6), squares(30, 6));

    let later = context.create_module("later");
    listen(&context, &mut versions);
    versions
        .emit_entry(&exit, base, Strategy::Full, &later, "entry")
        .unwrap();
    let fallback = Jit::quick(&later);
    ENTRY.store(fallback.address("entry").get(), SeqCst);
    assert_eq!(jit.function("subject")(31, 6), squares(31, 6));
    let (from, to) = (exit.point(), exit.landing());
    assert_eq!(made(), [Transition { from, to }]);
}

/// Opt has no `%k` in its loop and no `%square`, and it keeps `@total` in a register.
const PROMOTED: &str = "
@total = global i64 0
define i64 @subject(i64 %n, i64 %seed) {
entry:
  %k = add i64 %seed, 1
  br label %loop
loop:
  %i = phi i64 [0, %entry], [%next, %loop]
  %square = mul i64 %k, %k
  %old = load i64, ptr @total
  %new = add i64 %old, %square
  store i64 %new, ptr @total
  %next = add i64 %i, 1
  %more = icmp ult i64 %next, %n
  br i1 %more, label %loop, label %done
done:
  ret i64 0
}
define i64 @take() {
  %total = atomicrmw xchg ptr @total, i64 0 monotonic
  ret i64 %total
}";

#[test]
fn an_interpreter_gets_exactly_the_point_that_it_asks_for() {
    thread_local!(static SEEN: std::cell::RefCell<Vec<u64>> = const { std::cell::RefCell::new(Vec::new()) });
    extern "C" fn interpret(offsets: &Vec<usize>, _: &Transition, values: *const u64) -> u64 {
        // SAFETY: the exit has stored a word at each offset.
        SEEN.set(
            offsets
                .iter()
                .map(|&at| unsafe { values.byte_add(at).read() })
                .collect(),
        );
        77
    }
    // In the fourth iteration: the live values, and the memory.
    type Values = &'static [(&'static str, u64)];
    let cases: [(&str, Values, usize); 4] = [
        ("square", &[("n", 9), ("k", 7), ("i", 3)], 147),
        ("old", &[("n", 9), ("k", 7), ("i", 3), ("square", 49)], 147),
        ("6", &[("n", 9), ("k", 7), ("i", 3), ("new", 196)], 147),
        ("next", &[("n", 9), ("k", 7), ("i", 3)], 196),
    ];
    for (place, expected, total) in cases {
        let context = Context::create();
        let module = parse(&context, PROMOTED);
        let (mut versions, base, opt) = optimized(&module);
        let landing = versions.find_point(base, place).unwrap();
        let exit: Exit = versions.exit_to(landing, opt, &[], Slots::Shared).unwrap();
        assert_eq!(exit.landing(), landing);
        let live = versions.live_values(landing).unwrap();
        let offsets: Vec<_> = live
            .iter()
            .map(|each| exit.offset(each.local).unwrap())
            .collect();
        let interpreter = Destination::Interpreter {
            function: pointer(&context, interpret as *const ()),
            data: pointer(&context, &offsets),
        };
        versions
            .insert_exit(&exit, due(&module), interpreter)
            .unwrap();
        versions.emit(opt, &module, "subject").unwrap();
        let jit = Jit::finished(&module);
        assert_eq!(firing(4, || jit.function("subject")(9, 6)), (77, 1));
        let seen: Vec<_> = live
            .iter()
            .map(|each| each.name.as_str())
            .zip(SEEN.take())
            .collect();
        assert_eq!(
            (&seen[..], jit.function("take")(0, 0)),
            (expected, total),
            "at {place}"
        );
    }
}

#[test]
fn a_slot_is_shared_only_if_its_address_may_be_known() {
    let text = "
    declare void @keep(ptr)
    define i64 @subject(i64 %n) {
      %own = alloca [4 x i64]
      %known = alloca [2 x i64]
      call void @keep(ptr %known)
      %here = add i64 %n, 0
      %a = getelementptr i64, ptr %own, i64 %here
      %b = load i64, ptr %a
      store i64 %b, ptr %known
      ret i64 %b
    }";
    let context = Context::create();
    let module = parse(&context, text);
    let (versions, base, _) = optimized(&module);
    let point = versions.find_point(base, "here").unwrap();
    let shared = |slots| {
        versions
            .exit(point, base, &[], slots)
            .unwrap()
            .shared_slots()
            .to_vec()
    };
    let [own, known] = ["own", "known"].map(|name| versions.find_local(base, name).unwrap());
    assert_eq!(shared(Slots::Shared), [(own, 32), (known, 16)]);
    assert_eq!(shared(Slots::CopiedBySource), [(known, 16)]);
}

#[test]
fn a_frame_that_lands_after_a_certain_exit_still_has_what_later_points_read() {
    extern "C" fn is_49(square: u64) -> i32 {
        (square == 49).into()
    }
    let context = Context::create();
    let module = parse(&context, &format!("{SQUARES} declare i32 @is_49(i64)"));
    let (mut versions, base, opt) = optimized(&module);
    let plan =
        |versions: &Versions<'_>, from, point, to| crate::host::plan(versions, from, point, to);
    let copy = versions.optimize(base, &"".parse().unwrap()).unwrap();
    versions
        .insert(&plan(&versions, base, "more", copy), Condition::always())
        .unwrap();
    versions
        .insert(&plan(&versions, copy, "more", base), Condition::always())
        .unwrap();
    let square = versions.find_local(base, "square").unwrap();
    let wanted = Condition::call(module.get_function("is_49").unwrap(), &[square]);
    versions
        .insert(&plan(&versions, base, "done", opt), wanted)
        .unwrap();
    listen(&context, &mut versions);
    versions.emit(copy, &module, "subject").unwrap();
    let jit = Jit::quick(&module);
    jit.bind(&module, "is_49", is_49 as *const () as usize);
    assert_eq!(jit.function("subject")(1, 6), squares(1, 6));
    let targets: Vec<_> = made().iter().map(|each| each.to.version()).collect();
    assert_eq!(targets, [base, opt]);
}
