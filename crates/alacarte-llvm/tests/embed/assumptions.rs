//! Specialized versions, whose guards hold in one run and fail in another.

use alacarte_llvm::{Assumption, Condition, Point, Versions};
use inkwell::context::Context;
use inkwell::module::Module;

use crate::host::{Jit, due, firing, optimized, parse, plan};

/// `%mode` selects which of the expectations is let down, from the sixth iteration on.
const SUBJECT: &str = "
@cell = global i64 40
define i64 @twice(i64 %x) {
  %result = mul i64 %x, 2
  ret i64 %result
}
define i64 @thrice(i64 %x) {
  %result = mul i64 %x, 3
  ret i64 %result
}
define i64 @subject(i64 %n, i64 %mode) {
entry:
  br label %loop
loop:
  %i = phi i64 [0, %entry], [%next, %join]
  %total = phi i64 [1, %entry], [%sum, %join]
  %late = icmp ugt i64 %i, 4
  %odd = select i1 %late, i64 %mode, i64 0
  %is1 = icmp eq i64 %odd, 1
  %is2 = icmp eq i64 %odd, 2
  %is3 = icmp eq i64 %odd, 3
  %pointer = select i1 %is1, ptr null, ptr @cell
  %divisor = select i1 %is2, i64 5, i64 8
  %callee = select i1 %is3, ptr @thrice, ptr @twice
  %called = call i64 %callee(i64 %total)
  %part = udiv i64 %called, %divisor
  %null = icmp eq ptr %pointer, null
  br i1 %null, label %choose, label %read
read:
  %loaded = load i64, ptr %pointer
  br label %choose
choose:
  %extra = phi i64 [7, %loop], [%loaded, %read]
  switch i64 %odd, label %join [i64 4, label %rare  i64 9, label %join]
rare:
  br label %join
join:
  %bonus = phi i64 [0, %choose], [0, %choose], [1000, %rare]
  %both = add i64 %extra, %bonus
  %sum = add i64 %part, %both
  %next = add i64 %i, 1
  %more = icmp ult i64 %next, %n
  br i1 %more, label %loop, label %done
done:
  ret i64 %sum
}";

type State = for<'ctx> fn(&Module<'ctx>, &Versions<'ctx>) -> (Point, Assumption<'ctx>);

/// Checks that the guard fails in just `failing_mode`, and returns the finished specialized version.
fn check(failing_mode: usize, state: State) -> String {
    let context = Context::create();
    let module = parse(&context, SUBJECT);
    let (mut versions, base, opt) = optimized(&module);
    let (point, assumption) = state(&module, &versions);
    let special = versions.specialize(&[(point, assumption)], base).unwrap();
    // Only base has this point, so it fires once if a guard fails.
    let witness = plan(&versions, base, "next", opt);
    versions.insert(&witness, due(&module)).unwrap();
    versions.emit(special, &module, "special").unwrap();
    // A frame that lands right on the guarded point must still meet the guard.
    let entering = versions.optimize(base, &"".parse().unwrap()).unwrap();
    let onto_guard = plan(&versions, entering, &point.number().to_string(), special);
    versions.insert(&onto_guard, Condition::every(10)).unwrap();
    versions.emit(entering, &module, "entering").unwrap();
    alacarte_llvm::finish(&module).unwrap();
    let text = module.get_function("special").unwrap().to_string();
    let jit = Jit::quick(&module);
    for mode in 0..=4 {
        let expected = (
            jit.function("subject")(10, mode),
            (mode == failing_mode).into(),
        );
        for name in ["special", "entering"] {
            let outcome = firing(1, || jit.function(name)(10, mode));
            assert_eq!(outcome, expected, "{name} in mode {mode}");
        }
    }
    text
}

fn at(versions: &Versions<'_>, name: &str) -> Point {
    versions.find_point(versions.base(), name).unwrap()
}

#[test]
fn a_pointer_is_not_null() {
    let text = check(1, |_, versions| {
        let pointer = versions.find_local(versions.base(), "pointer").unwrap();
        (at(versions, "called"), Assumption::NonNull(pointer))
    });
    assert!(!text.contains("[ 7,"), "{text}");
}

#[test]
fn a_value_is_a_constant() {
    let text = check(2, |module, versions| {
        let divisor = versions.find_local(versions.base(), "divisor").unwrap();
        let eight = module.get_context().i64_type().const_int(8, false);
        let assumption = Assumption::Constant(divisor, eight.into());
        (at(versions, "part"), assumption)
    });
    assert!(!text.contains("udiv"), "{text}");
}

#[test]
fn a_callee_is_known() {
    let text = check(3, |module, versions| {
        let twice = module.get_function("twice").unwrap();
        (at(versions, "called"), Assumption::Callee(twice.into()))
    });
    assert!(!text.contains("call i64 %"), "{text}");
}

#[test]
fn a_branch_is_never_taken() {
    let text = check(1, |module, versions| {
        let blocks = module.get_function("subject").unwrap().get_basic_blocks();
        let branch = versions.point(blocks[1].get_terminator().unwrap());
        (branch.unwrap(), Assumption::NeverTaken(0))
    });
    assert!(!text.contains("[ 7,"), "{text}");
}

#[test]
fn a_case_is_never_taken() {
    let text = check(4, |_, versions| {
        (at(versions, "choose"), Assumption::NeverTaken(1))
    });
    assert!(!text.contains("1000"), "{text}");
}
