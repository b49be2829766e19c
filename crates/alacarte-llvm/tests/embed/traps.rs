//! The ways in which carrying states through `-O2` could go wrong.

use std::fmt::Write;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use alacarte_llvm::{Assumption, Cause};
use inkwell::context::Context;

use crate::host::parse;
use crate::units::{Code, NEVER, compile, flag, functions, instruction, listened};

#[test]
fn a_counted_loop_vectorizes_and_is_left_within_one_strip() {
    let context = Context::create();
    let source = "long subject(unsigned *values, long n) { unsigned sum = 0; for (long i = 0; i < n; i++) sum += values[i]; return sum; }";
    let module = compile(&context, "c", source);
    let code = Code::armed(&context, &module);
    assert_eq!(
        code.text.matches("llvm.vector.reduce.add").count(),
        2,
        "{}",
        code.text
    );
    let values: Vec<u32> = (0..50_000).collect();
    for (n, leaves) in [
        (0, 0),
        (1, 0),
        (16_384, 0),
        (16_385, 1),
        (32_768, 1),
        (50_000, 1),
    ] {
        for (raising, leaves) in [(0, leaves), (NEVER, 0)] {
            let (sum, left) = code.call([values.as_ptr() as usize, n], raising);
            assert_eq!((sum, left.len()), ((0..n).sum(), leaves), "{n}");
        }
    }
}

#[test]
fn every_long_cycle_has_a_safepoint() {
    let cases = [
        ("static long spin(long x) { while (x != 1) x = x % 2 ? 3 * x + 1 : x / 2; return x; } long subject(long n) { return spin(n) + n; }", 1),
        ("long subject(long n) { long s = 0; if (n & 1) goto odd; even: s += n--; odd: s ^= n; if (--n > 0) goto even; return s; }", 1),
        ("long subject(long n) { for (int i = 0; i < 1000; i++) for (int j = 0; j < 1000; j++) n = n * 3 ^ j; return n; }", 1),
        ("long subject(long n) { for (int i = 0; i < 100; i++) for (int j = 0; j < 100; j++) n = n * 3 ^ j; return n; }", 0),
        ("long subject(long n) { static void *next[] = {&&more, &&done}; long s = 0; more: s += n; n = n % 2 ? 3 * n + 1 : n / 2; goto *next[n == 1]; done: return s; }", 1),
        ("long subject(long); __attribute__((noinline)) long other(long n) { return subject(n - 1); }
          __attribute__((noinline)) long subject(long n) { return n ? other(n) : 7; }", 1),
    ];
    for (source, leaves) in cases {
        let context = Context::create();
        let module = compile(&context, "c", source);
        let code = Code::armed(&context, &module);
        let (result, left) = code.call([27, 0], 0);
        assert_eq!(
            (result, left.len()),
            (code.call([27, 0], NEVER).0, leaves),
            "{source}"
        );
    }
}

#[test]
fn an_object_in_registers_is_rebuilt_once_for_all_frames() {
    let context = Context::create();
    let source = "void hook(void);
        struct Range { long at, end; }; struct Walk { struct Range *range; char step; };
        static void advance(struct Walk *walk) { hook(); walk->range->at += walk->step; }
        long subject(long n) {
          struct Range range = {0, n}; struct Walk walk = {&range, 2}; long sum = 0;
          while (range.at < range.end) { advance(&walk); sum += range.at; }
          return sum;
        }";
    let module = compile(&context, "c", source);
    let code = Code::armed(&context, &module);
    assert_eq!(code.text.matches(" alloca ").count(), 1, "{}", code.text);
    for safepoint in code.check_raising([9, 0], 5) {
        assert_eq!((safepoint.rebuilt, safepoint.frames.len()), (2, 2));
    }
}

#[test]
fn an_object_in_memory_keeps_its_address() {
    let context = Context::create();
    let source = "void hook(void); long *volatile seen;
        static long inner(long n) { long own = n; seen = &own; hook(); ++*seen; return (seen == &own) + own; }
        long subject(long n) { return 100 * inner(n); }";
    let module = compile(&context, "c", source);
    let code = Code::armed(&context, &module);
    assert_eq!(code.check_raising([5, 0], 1)[0].rebuilt, 0);
    assert_eq!(code.call([5, 0], 1).0, 700);
}

#[test]
fn base_may_write_what_the_optimizer_has_found_never_to_change() {
    let context = Context::create();
    let source = "void hook(void);
        long subject(long n) { long table[4] = {1, 2, 3, 4}; hook(); long old = table[n & 3]; table[n & 3] = old; return table[n >> 2 & 3]; }";
    let module = compile(&context, "c", source);
    Code::armed(&context, &module).check_raising([6, 0], 1);
}

#[test]
fn base_finds_the_functions_and_variables_that_the_optimizer_has_reshaped() {
    let context = Context::create();
    let source = "void hook(void); struct Pair { long first, second; };
        static long calls; static struct Pair kept;
        __attribute__((noinline)) static long constant(long unused, long *n) { hook(); calls += *n; hook(); calls++; return 7; }
        __attribute__((noinline)) static struct Pair pair(long n) { hook(); return (struct Pair){n, n * 3}; }
        long subject(long n) {
          calls = 0; kept.second = n;
          long sum = constant(n, &n) + pair(n).second; sum += constant(1, &n);
          return sum + calls + kept.second;
        }";
    let module = compile(&context, "c", source);
    Code::armed(&context, &module).check_raising([5, 0], 5);
}

/// With the setting taken for 0, `check` returns a constant, touches nothing and ignores `%x`, and
/// `wait` never returns.
#[test]
fn callers_learn_nothing_from_a_callee_that_may_leave() {
    static SETTING: AtomicU64 = AtomicU64::new(0);
    extern "C" fn redefine() {
        SETTING.store(2, SeqCst);
        flag().raise();
    }
    let text = "
        declare void @redefine()
        define internal i64 @check(ptr %setting, i64 %x) noinline {
          call void @redefine()
          %k = load i64, ptr %setting
          %product = mul i64 %k, %x
          ret i64 %product
        }
        define internal void @wait(ptr %setting) noinline {
          br label %loop
        loop:
          %k = load i64, ptr %setting
          %stays = icmp eq i64 %k, 0
          br i1 %stays, label %loop, label %done
        done:
          ret void
        }
        define i64 @subject(ptr %setting, i64 %x) {
          %product = call i64 @check(ptr %setting, i64 %x)
          call void @wait(ptr %setting)
          %result = add i64 %product, 1
          ret i64 %result
        }";
    let context = Context::create();
    let module = parse(&context, text);
    let mut unit = listened(&context, &module);
    for function in ["check", "wait"] {
        let read = instruction(&module, function, "k");
        let is_zero = Assumption::Constant(
            unit.local(read).unwrap(),
            context.i64_type().const_zero().into(),
        );
        unit.assume(
            unit.point(read.get_next_instruction().unwrap()).unwrap(),
            is_zero,
        )
        .unwrap();
    }
    unit.arm(flag());
    let code = Code::new(&module, unit);
    code.jit
        .bind(&module, "redefine", redefine as *const () as usize);
    let (result, left) = code.call([SETTING.as_ptr() as usize, 20], NEVER);
    let left: Vec<_> = left
        .iter()
        .map(|each| (&*each.function, each.cause))
        .collect();
    assert_eq!(
        (result, left),
        (
            41,
            vec![
                ("check", Cause::Return),
                ("subject", Cause::Return),
                ("wait", Cause::Entry)
            ]
        )
    );
}

#[test]
fn a_frame_leaves_while_it_is_unwound_towards_a_handler_of_its_caller() {
    let context = Context::create();
    let source = r#"extern "C" void hook() noexcept;
        struct Guard { long &log; ~Guard() { hook(); log = log * 10 + 1; } };
        __attribute__((noinline)) void fail(long kind) { hook(); if (kind == 1) throw 2.5; if (kind == 2) throw 'c'; throw 7; }
        static inline __attribute__((always_inline)) void inner(long kind, long &log) {
          Guard guard{log};
          try { fail(kind); } catch (char) { hook(); log = log * 10 + 2; }
        }
        extern "C" long subject(long kind) {
          long log = 0;
          try { inner(kind, log); } catch (int n) { log = log * 10 + n; } catch (double) { log = log * 10 + 3; }
          return log;
        }"#;
    let module = compile(&context, "c++", source);
    let code = Code::armed(&context, &module);
    for (kind, expected) in [(0, 17), (1, 13), (2, 21)] {
        code.check_raising([kind, 0], 2);
        let (log, left) = code.call([kind, 0], 1);
        let own = left.iter().find(|each| each.function == "subject").unwrap();
        assert_eq!(
            (log, own.cause, own.frames.len()),
            (expected, Cause::Unwind, 2)
        );
    }
}

#[test]
fn the_copies_of_one_place_have_states_of_their_own() {
    let context = Context::create();
    let source = "void hook(void);
        long subject(long n) { _Pragma(\"unroll\") for (long i = 0; i < 4; i++) { hook(); n = n * 5 + i; } return n; }";
    let module = compile(&context, "c", source);
    let code = Code::armed(&context, &module);
    let mut left = code.check_raising([3, 0], 4);
    assert!(
        left.iter()
            .all(|each| each.frames[0].point == left[0].frames[0].point)
    );
    left.dedup_by(|one, other| std::ptr::eq(*one, *other));
    assert_eq!(left.len(), 4);
}

#[test]
fn a_recursion_that_becomes_a_loop_does_not_overflow_on_either_side() {
    let bodies = [
        "long subject(long n, long sum) { if (!n) return sum; hook(); return subject(n - 1, sum + n); }",
        "long subject(long n, long sum) { if (!n) return sum; hook(); return n + subject(n - 1, sum); }",
        "static long odd(long, long); long subject(long n, long sum) { return n ? odd(n, sum) : sum; }
         static long odd(long n, long sum) { hook(); return subject(n - 1, sum + n); }",
    ];
    for body in bodies {
        let context = Context::create();
        let module = compile(&context, "c", &format!("void hook(void); {body}"));
        let code = Code::armed(&context, &module);
        for raising in [NEVER, 0, 1_000_000] {
            let (sum, left) = code.call([3_000_000, 1], raising);
            assert_eq!(
                (sum, left.len()),
                (1_500_000 * 3_000_001 + 1, usize::from(raising != NEVER)),
                "{body}"
            );
        }
    }
}

/// All values are made, each before a call, and then used up, each after one.
#[test]
fn thousands_of_values_at_thousands_of_safepoints_take_linear_room() {
    let size = |count: usize| {
        let mut text =
            "declare void @hook()\ndefine i64 @subject(ptr %from) {\n%s0 = add i64 0, 0\n"
                .to_owned();
        for i in 0..count {
            _ = writeln!(
                text,
                "%v{i} = load volatile i64, ptr %from\ncall void @hook()"
            );
        }
        for i in 0..count {
            _ = writeln!(
                text,
                "call void @hook()\n%m{i} = mul i64 %v{i}, {i}\n%s{} = xor i64 %s{i}, %m{i}",
                i + 1
            );
        }
        let context = Context::create();
        let module = parse(&context, &format!("{text}ret i64 %s{count}\n}}"));
        let code = Code::armed(&context, &module);
        assert!(code.optimized.safepoints.len() >= 2 * count);
        for raising in [1, count / 2, count + 1, 2 * count - 3] {
            let (result, left) = code.call([&raw const count as usize, 0], raising as u64);
            assert_eq!(
                (result, left.len()),
                ((0..count).fold(0, |all, i| all ^ (count * i)), 1)
            );
        }
        code.text.lines().count()
    };
    let [small, large] = [500, 2000].map(size);
    assert!(large < 5 * small, "{small} and {large}");
}

/// One half of the pair is poison, and base reads only the other.
#[test]
fn poison_in_one_part_of_a_state_spoils_no_other() {
    let text = "
        declare void @hook()
        define internal i64 @second(ptr %pair) {
          call void @hook()
          %field = getelementptr i8, ptr %pair, i64 4
          %half = load i32, ptr %field
          %whole = zext i32 %half to i64
          ret i64 %whole
        }
        define i64 @subject(i32 %x) {
          %pair = alloca i64
          %flag = add nsw i32 2147483647, 1
          store i32 %flag, ptr %pair
          %field = getelementptr i8, ptr %pair, i64 4
          store i32 %x, ptr %field
          %second = call i64 @second(ptr %pair)
          %result = add i64 %second, 1
          ret i64 %result
        }";
    let context = Context::create();
    let module = parse(&context, text);
    let code = Code::armed(&context, &module);
    let (result, left) = code.call([41, 0], 1);
    assert_eq!(
        (result, functions(left[0]), left[0].rebuilt),
        (42, vec!["subject", "second"], 1)
    );
}

/// LLVM would keep both places in registers for as long as the loop runs.
#[test]
fn memory_is_as_base_has_it_at_each_safepoint() {
    let context = Context::create();
    let source = "
        static void fill(long *restrict out, long *restrict copy, long n) {
          for (long x = n; x != 1; x = x % 2 ? 3 * x + 1 : x / 2) { *copy += *out; *out = x; }
        }
        long subject(long n) { static long out, copy; out = 1, copy = 0; fill(&out, &copy, n); return out * 1000000 + copy; }";
    let module = compile(&context, "c", source);
    let code = Code::armed(&context, &module);
    let (result, left) = code.call([27, 0], 0);
    assert_eq!((result, left.len()), (code.call([27, 0], NEVER).0, 1));
}
