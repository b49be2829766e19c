//! A host that specializes for ever needs no more and more memory. This is a process of its own, so
//! that no other test allocates meanwhile.

use alacarte_llvm::{Assumption, Condition, Passes, Strategy, Versions};
use inkwell::context::Context;
use inkwell::memory_buffer::MemoryBuffer;

const SUBJECT: &std::ffi::CStr = c"
define i64 @subject(i64 %n, i64 %divisor, ptr %callee) {
entry:
  br label %loop
loop:
  %i = phi i64 [0, %entry], [%next, %loop]
  %total = phi i64 [0, %entry], [%sum, %loop]
  %square = mul i64 %divisor, %divisor
  %part = udiv i64 %i, %square
  %called = call i64 %callee(i64 %part)
  %sum = add i64 %total, %called
  %next = add i64 %i, 1
  %more = icmp ult i64 %next, %n
  br i1 %more, label %loop, label %done
done:
  ret i64 %sum
}";

/// What LLVM and Rust have allocated together.
fn bytes_in_use() -> usize {
    // SAFETY: the call has no preconditions.
    let figures = unsafe { libc::mallinfo2() };
    figures.uordblks + figures.hblkhd
}

#[test]
fn a_hundred_thousand_rounds_keep_memory_flat() {
    let context = Context::create();
    let buffer =
        MemoryBuffer::create_from_memory_range_copy(SUBJECT.to_bytes_with_nul(), "subject");
    let source = context.create_module_from_ir(buffer).unwrap();
    let mut versions = Versions::new(source.get_function("subject").unwrap()).unwrap();
    let (base, word) = (versions.base(), context.i64_type());
    let (point, divisor) = (
        versions.find_point(base, "called").unwrap(),
        versions.find_local(base, "divisor").unwrap(),
    );
    let mut round = |number: u64| {
        let (module, mut retired) = (context.create_module("round"), Vec::new());
        let callee = module.add_function(
            &format!("callee{number}"),
            word.fn_type(&[word.into()], false),
            None,
        );
        let constant = Assumption::Constant(divisor, word.const_int(number % 64, false).into());
        let assumptions = [
            (point, constant),
            (point, Assumption::Callee(callee.into())),
        ];
        let special = versions.specialize(&assumptions, base).unwrap();
        // Every kind of version and point, but less often, as they take longer.
        let extras = number.is_multiple_of(50).then(|| {
            let opt = versions.optimize(base, &Passes::default()).unwrap();
            let own = versions
                .adopt(base, source.get_function("subject").unwrap())
                .unwrap();
            versions.arm(special, opt).unwrap();
            versions
                .insert_open(point, Condition::every(3), &[], |_| None)
                .unwrap();
            let up = versions.plan(point, special, Strategy::Full).unwrap();
            versions.insert(&up, Condition::every(100)).unwrap();
            [opt, own]
        });
        versions.emit(special, &module, "special").unwrap();
        for version in [special].into_iter().chain(extras.into_iter().flatten()) {
            retired.push(versions.remove(version).unwrap());
        }
        retired.push(versions.remove_points(base).unwrap());
        // SAFETY: the code never runs.
        retired.into_iter().for_each(|each| unsafe { each.free() });
    };
    (0..10_000).for_each(&mut round);
    let before = bytes_in_use();
    (10_000..100_000).for_each(&mut round);
    let growth = bytes_in_use().saturating_sub(before);
    println!("{before} bytes were in use after 10,000 rounds, and {growth} more after 100,000");
    assert!(
        growth < 90_000,
        "{growth} bytes are more than one for each round"
    );
}
