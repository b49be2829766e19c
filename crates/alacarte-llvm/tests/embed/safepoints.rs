//! Stock `-O2` code, left at its safepoints.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use alacarte_llvm::{
    Assumption, Cause, Condition, Destination, Error, Level, Slots, Unit, Versions,
};
use inkwell::context::Context;

use crate::host::{Jit, parse, pointer};
use crate::units::{Code, NEVER, compile, flag, functions, instruction, listened};

const NESTED: &str = "
void hook(void);
static long inner(long x, long k) { long square = x * x; hook(); return square + x * k; }
static long middle(long x, long k) { long next = x + 1; return inner(next, k) * next - x; }
long subject(long n, long k) { long sum = 0; for (long i = 0; i < n; i++) sum += middle(i, k) ^ i; return sum; }";

#[test]
fn each_inlined_frame_becomes_a_frame_of_base() {
    let context = Context::create();
    let module = compile(&context, "c", NESTED);
    let code = Code::armed(&context, &module);
    assert!(!code.text.contains("@inner(") && !code.text.contains("@middle("));
    for safepoint in code.check_raising([5, 3], 5) {
        assert_eq!(safepoint.cause, Cause::Return);
        assert_eq!(functions(safepoint), ["subject", "middle", "inner"]);
    }
}

#[test]
fn a_state_keeps_only_what_cannot_be_computed_again() {
    let context = Context::create();
    let module = compile(&context, "c", NESTED);
    let code = Code::armed(&context, &module);
    let frames = &code.check_raising([5, 3], 1)[0].frames;
    let shapes: Vec<_> = frames[1..]
        .iter()
        .map(|frame| [frame.kept.join(" "), frame.recomputed.join(" ")])
        .collect();
    assert_eq!(shapes, [["x", "add"], ["x k", "mul"]]);
}

#[test]
fn a_guard_in_an_inlined_callee_takes_its_caller_down_too() {
    let context = Context::create();
    let module = compile(&context, "c", NESTED);
    let (product, k) = (
        instruction(&module, "inner", "mul1"),
        module
            .get_function("inner")
            .unwrap()
            .get_last_param()
            .unwrap(),
    );
    let mut unit = listened(&context, &module);
    let is_three = Assumption::Constant(
        unit.local(k).unwrap(),
        context.i64_type().const_int(3, false).into(),
    );
    let guard = unit.guard(unit.point(product).unwrap(), is_three).unwrap();
    let code = Code::new(&module, unit);
    let expected = |k: usize| {
        (0..5)
            .map(|i| (((i + 1) * (i + 1) + (i + 1) * k) * (i + 1) - i) ^ i)
            .sum::<usize>()
    };
    assert!(
        matches!(code.call([5, 3], NEVER), (sum, left) if sum == expected(3) && left.is_empty())
    );
    let (sum, left) = code.call([5, 4], NEVER);
    assert_eq!((sum, left.len()), (expected(4), 1));
    assert_eq!(
        (left[0].cause, functions(left[0])),
        (Cause::Guard(guard), vec!["subject", "middle", "inner"])
    );
}

#[test]
fn an_excluded_function_is_inlined_and_its_caller_leaves_after_it() {
    for (excluded, frames) in [
        (&["inner"][..], &["subject", "middle"][..]),
        (&["middle"], &["subject"]),
        (&["inner", "middle"], &["subject"]),
    ] {
        let context = Context::create();
        let module = compile(&context, "c", NESTED);
        let mut unit = listened(&context, &module);
        unit.arm(flag());
        for name in excluded {
            unit.exclude(module.get_function(name).unwrap()).unwrap();
        }
        let code = Code::new(&module, unit);
        assert!(!code.text.contains("@inner(") && !code.text.contains("@middle("));
        assert_eq!(code.optimized.refusals.len(), excluded.len());
        for safepoint in code.check_raising([5, 3], 4) {
            assert_eq!(functions(safepoint), frames);
        }
    }
}

#[test]
fn a_guard_under_an_excluded_function_leaves_only_its_own_frame() {
    let context = Context::create();
    let module = compile(&context, "c", NESTED);
    let [inner, middle] = ["inner", "middle"].map(|name| module.get_function(name).unwrap());
    let (product, next) = (
        instruction(&module, "inner", "mul1"),
        instruction(&module, "middle", "add"),
    );
    let mut unit = listened(&context, &module);
    unit.guard(unit.point(product).unwrap(), Assumption::Unreached)
        .unwrap();
    assert!(matches!(unit.exclude(inner), Err(Error::Misuse(_))));
    unit.exclude(middle).unwrap();
    let refused = unit.guard(unit.point(next).unwrap(), Assumption::Unreached);
    assert!(refused.unwrap_err().to_string().contains("excluded"));
    let code = Code::new(&module, unit);
    let (sum, left) = code.call([2, 3], NEVER);
    assert_eq!((sum, left.len()), (4 + (19 ^ 1), 2));
    assert_eq!(functions(left[0]), ["inner"]);
}

#[test]
fn a_point_that_no_frame_can_leave_says_why() {
    let context = Context::create();
    let source = "void hook(void); long subject(long n) { hook(); long twice = n * 2; return twice + !__builtin_frame_address(0); }";
    let module = compile(&context, "c", source);
    let product = instruction(&module, "subject", "mul");
    let mut unit = listened(&context, &module);
    let refused = unit.guard(unit.point(product).unwrap(), Assumption::Unreached);
    assert!(matches!(
        refused,
        Err(Error::Infeasible {
            kind: "frame-bound",
            ..
        })
    ));
    unit.arm(flag());
    let code = Code::new(&module, unit);
    assert!(code.optimized.safepoints.is_empty());
    assert!(
        code.optimized
            .refusals
            .iter()
            .any(|each| each.reason.contains("llvm.frameaddress"))
    );
    assert_eq!(code.call([4, 0], 1).0, 8);
}

#[test]
fn misuse_is_an_error() {
    let context = Context::create();
    let message = |outcome: Result<(), Error>| outcome.unwrap_err().to_string();
    let module = compile(&context, "c", NESTED);
    let (product, other) = (
        instruction(&module, "inner", "mul1"),
        compile(&context, "c", NESTED),
    );
    let (mut unit, mut second) = (Unit::new(&module).unwrap(), Unit::new(&other).unwrap());
    let point = unit.point(product).unwrap();
    assert!(
        message(second.assume(point, Assumption::Unreached)).contains("not one of this unit's")
    );
    unit.assume(point, Assumption::Unreached).unwrap();
    assert!(message(unit.optimize(Level::O2).map(drop)).contains("arm the unit"));
    let late = other.add_function("late", context.void_type().fn_type(&[], false), None);
    context.append_basic_block(late, "");
    assert!(message(second.optimize(Level::O2).map(drop)).contains("gained or lost a definition"));
}

/// The inlined callee has a slot in memory, so the optimized frame must outlast its exit.
const ROUNDS: &str = "
declare void @probe(ptr)
define internal i64 @step(i64 %i) {
  %cell = alloca i64
  store i64 %i, ptr %cell
  call void @probe(ptr %cell)
  %back = load i64, ptr %cell
  ret i64 %back
}
define i64 @subject(i64 %n) {
entry:
  %total = alloca [2 x i64]
  store i64 0, ptr %total
  br label %loop
loop:
  %i = phi i64 [0, %entry], [%next, %loop]
  %term = call i64 @step(i64 %i)
  %old = load i64, ptr %total
  %sum = add i64 %old, %term
  store i64 %sum, ptr %total
  %next = add i64 %i, 1
  %more = icmp ult i64 %next, %n
  br i1 %more, label %loop, label %done
done:
  ret i64 %sum
}";

#[test]
fn a_million_rounds_of_down_and_up_take_constant_stack() {
    static ENTRY: AtomicUsize = AtomicUsize::new(0);
    static RESUMPTIONS: [AtomicUsize; 2] = [const { AtomicUsize::new(0) }; 2];
    static LOOKUPS: AtomicUsize = AtomicUsize::new(0);
    static DEPTHS: [AtomicUsize; 2] = [AtomicUsize::new(usize::MAX), AtomicUsize::new(0)];
    extern "C" fn look_up(_: *const (), index: u32) -> usize {
        LOOKUPS.fetch_add(1, Relaxed);
        RESUMPTIONS[index as usize].load(Relaxed)
    }
    extern "C" fn probe(cell: *const u64) {
        DEPTHS[0].fetch_min(cell as usize, Relaxed);
        DEPTHS[1].fetch_max(cell as usize, Relaxed);
    }
    let context = Context::create();
    let [base, fast] = [(); 2].map(|()| parse(&context, ROUNDS));
    let [mut subject, step] =
        ["subject", "step"].map(|name| Versions::new(base.get_function(name).unwrap()).unwrap());
    let header = subject.find_point(subject.base(), "loop").unwrap();
    let up = subject
        .exit(header, subject.base(), &[], Slots::Shared)
        .unwrap();
    subject
        .insert_exit(
            &up,
            Condition::always(),
            Destination::Cell(pointer(&context, &ENTRY)),
        )
        .unwrap();
    subject.emit(subject.base(), &base, "subject").unwrap();

    let (back, root) = (
        instruction(&fast, "step", "back"),
        fast.get_function("subject").unwrap(),
    );
    root.set_linkage(inkwell::module::Linkage::Internal);
    let mut unit = Unit::new(&fast).unwrap();
    unit.add_entry(root, &up, "entry").unwrap();
    unit.insert(unit.point(back).unwrap(), Condition::always())
        .unwrap();
    unit.look_up(
        pointer(&context, look_up as *const ()),
        pointer(&context, &()),
    )
    .unwrap();
    let optimized = unit.optimize(Level::O2).unwrap();
    assert_eq!(functions(&optimized.safepoints[0]), ["subject", "step"]);
    for (index, resumption) in optimized.resumptions.iter().enumerate() {
        let (own, other) = if resumption.function() == "step" {
            (&step, &subject)
        } else {
            (&subject, &step)
        };
        assert!(matches!(
            other.emit_resumption(resumption, &base, "wrong"),
            Err(Error::Misuse(_))
        ));
        own.emit_resumption(resumption, &base, &format!("resume{index}"))
            .unwrap();
    }

    let (slow, quick) = (
        Jit::quick(&base),
        Jit::new(&fast, inkwell::OptimizationLevel::Default),
    );
    slow.bind(&base, "probe", probe as *const () as usize);
    quick.bind(&fast, "probe", probe as *const () as usize);
    ENTRY.store(quick.address("entry").get(), Relaxed);
    for (index, cell) in RESUMPTIONS.iter().enumerate() {
        cell.store(slow.address(&format!("resume{index}")).get(), Relaxed);
    }
    assert_eq!(slow.function("subject")(1_000_000, 0), 999_999 * 500_000);
    assert_eq!(LOOKUPS.load(Relaxed), 2_000_000);
    assert_eq!(DEPTHS[0].load(Relaxed), DEPTHS[1].load(Relaxed));
}
