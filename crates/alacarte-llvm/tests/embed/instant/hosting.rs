//! Symbols, probes, unwinding and refusals.

use std::cell::Cell;

use alacarte_llvm::{Error, InstantCode, Probes, Slots, Symbol, Versions};
use inkwell::context::Context;

use super::{call, in_process, instant};
use crate::host::{SQUARES, parse};

fn compile(text: &str) -> Result<InstantCode, Error> {
    let context = Context::create();
    let module = parse(&context, text);
    InstantCode::new(
        module.get_function("subject").unwrap(),
        &Probes::default(),
        in_process,
    )
}

#[test]
fn what_is_rare_is_refused_with_its_reason() {
    for (header, body, reason) in [
        (
            "()",
            "%x = load i128, ptr null\nstore i128 %x, ptr null",
            "the type `i128`",
        ),
        ("(x86_fp80 %x)", "", "the type `x86_fp80`"),
        ("(<8 x float> %x)", "", "the type `<8 x float>`"),
        ("(ptr addrspace(1) %x)", "", "the type `ptr addrspace(1)`"),
        (
            "(ptr nest %x)",
            "",
            "an argument that is passed in a way of its own",
        ),
        ("()", "call void asm \"nop\", \"\"()", "inline assembly"),
        (
            "()",
            "call ptr @llvm.returnaddress(i32 0)",
            "a call of `llvm.returnaddress`",
        ),
        (
            "(<4 x i32> %x)",
            "call i32 @llvm.vector.reduce.add(<4 x i32> %x)",
            "a call of `llvm.vector.reduce.add.v4i32`",
        ),
        (
            "(ptr %f)",
            "call preserve_allcc void %f()",
            "the calling convention 15",
        ),
        (
            "(ptr %f)",
            "musttail call void %f(ptr %f)",
            "a `musttail` call",
        ),
        (
            "(ptr %f)",
            "call {i64, i64, i64} %f()",
            "a result that fills more than two registers",
        ),
        (
            "(ptr %p)",
            "%x = va_arg ptr %p, i32",
            "the instruction `vaarg`",
        ),
        (
            "(ptr %p)",
            "atomicrmw add ptr %p, i64 1 seq_cst, align 4",
            "an atomic access that needs a lock",
        ),
        (
            "()",
            "call void @llvm.trap()\ncall void @llvm.trap() \"trap-func-name\"=\"f\"",
            "a call of `llvm.trap`",
        ),
        ("() sspreq", "", "the attribute `sspreq`"),
        (
            "(ptr %f)",
            "%a = alloca [4000000000 x i8]\ncall void %f(ptr %a)",
            "a frame of a gigabyte",
        ),
        (
            "(ptr %f) \"probe-stack\"=\"inline-asm\"",
            "%a = alloca [9000 x i8]\ncall void %f(ptr %a)",
            "a frame that must be probed",
        ),
    ] {
        let refusal = compile(&format!(
            "define void @subject{header} {{\n{body}\nret void\n}}"
        ))
        .unwrap_err();
        assert!(matches!(refusal, Error::Unsupported { .. }));
        assert_eq!(
            refusal.to_string(),
            format!("the function needs LLVM's code generator: it has {reason}")
        );
    }
}

#[test]
fn misuse_is_an_error() {
    let unknown = compile(
        "declare void @nowhere()\ndefine void @subject() {\ncall void @nowhere()\nret void\n}",
    );
    assert_eq!(
        unknown.unwrap_err(),
        Error::Misuse("`nowhere` has no address".into())
    );
    let invalid = compile("define i32 @subject() {\n%x = add i32 %x, 1\nret i32 %x\n}");
    assert!(matches!(invalid, Err(Error::Llvm(_))));

    let context = Context::create();
    let (module, other) = (
        parse(&context, SQUARES),
        parse(&context, &SQUARES.replace("xor", "or")),
    );
    let [subject, stranger] = [&module, &other].map(|each| each.get_function("subject").unwrap());
    let (blocks, mut probes) = (subject.get_basic_blocks(), Probes::default());
    assert!(probes.exit_by_cell(blocks[0], 8).is_err());
    assert!(probes.count(subject, 8).is_err());
    assert!(probes.watch(blocks[1], 8).is_err());
    probes.exit_by_cell(blocks[1], 8).unwrap();
    assert!(matches!(
        InstantCode::new(stranger, &probes, in_process),
        Err(Error::Misuse(_))
    ));
    let code = InstantCode::new(subject, &probes, in_process).unwrap();
    let describe = |function, point, slots| {
        let versions = Versions::new(function).unwrap();
        versions.exit_from(
            &code.frame(),
            versions.find_point(versions.base(), point).unwrap(),
            slots,
        )
    };
    assert!(describe(subject, "loop", Slots::Shared).is_ok());
    assert!(describe(subject, "loop", Slots::CopiedBySource).is_err());
    assert!(describe(subject, "done", Slots::Shared).is_err());
    assert!(describe(subject, "sum", Slots::Shared).is_err());
    assert!(describe(stranger, "loop", Slots::Shared).is_err());
    assert!(code.place(8).is_err());
}

#[test]
fn globals_are_where_the_host_says() {
    thread_local!(static OWN: Cell<usize> = const { Cell::new(300) });
    let context = Context::create();
    let module = parse(
        &context,
        "@near = external global i64
         @far = external global i64
         @own = external thread_local global i64
         @absent = extern_weak global i64
         define i64 @subject(ptr %watched) {
           %near = load i64, ptr @near
           %far = load i64, ptr getelementptr (i64, ptr @far, i32 1)
           %address = call ptr @llvm.threadlocal.address(ptr @own)
           %own = load i64, ptr %address
           call void %watched()
           %1 = add i64 %near, %far
           %2 = add i64 %1, %own
           %3 = add i64 %2, ptrtoint (ptr @absent to i64)
           ret i64 %3
         }",
    );
    let (words, subject) = ([1_usize, 20], module.get_function("subject").unwrap());
    let (pointer, seen, mut probes) = (words.as_ptr(), Cell::new([0_usize; 2]), Probes::default());
    let watched = subject.get_basic_blocks()[0]
        .get_instructions()
        .nth(4)
        .unwrap();
    probes.watch(watched, seen.as_ptr() as usize).unwrap();
    // SAFETY: it has no requirements. On x86-64, its result is the thread pointer.
    let thread = unsafe { libc::pthread_self() } as usize;
    let find = |name: &[u8]| match name {
        b"near" => Some(Symbol::At(pointer as usize)),
        b"far" => Some(Symbol::Through(&raw const pointer as usize)),
        b"own" => Some(Symbol::At(
            OWN.with(|own| (own.as_ptr() as usize).wrapping_sub(thread)),
        )),
        _ => None,
    };
    let code = InstantCode::new(subject, &probes, find)
        .unwrap()
        .load()
        .unwrap();
    let [first, second] = [
        libc::getpid as *const () as usize,
        libc::getppid as *const () as usize,
    ];
    assert_eq!(
        [first, first, second].map(|target| call(code.address(), target, 0)),
        [321; 3]
    );
    assert_eq!(seen.get(), [second, 2]);
}

#[test]
fn a_panic_runs_the_cleanups_of_the_frames_that_it_unwinds() {
    extern "C-unwind" fn fail() {
        std::panic::resume_unwind(Box::new(7_u8));
    }
    let context = Context::create();
    let module = parse(
        &context,
        "declare i32 @__gcc_personality_v0(...)
         define void @subject(ptr %callee, ptr %note) personality ptr @__gcc_personality_v0 {
         entry:
           %before = load i64, ptr %note
           %beyond = getelementptr i64, ptr %note, i64 %before
           invoke void %callee() to label %done unwind label %pad
         pad:
           %step = phi i64 [2, %entry]
           %place = phi ptr [%beyond, %entry]
           %exception = landingpad {ptr, i32} cleanup
           %after = add i64 %before, %step
           %again = getelementptr i64, ptr %place, i64 -40
           store i64 %after, ptr %again
           resume {ptr, i32} %exception
         done:
           ret void
         }",
    );
    let (code, mut note) = (instant(&module, "subject"), 40_usize);
    let (address, place) = (code.address(), &raw mut note as usize);
    let outcome = std::panic::catch_unwind(|| call(address, fail as *const () as usize, place));
    assert_eq!(
        (outcome.unwrap_err().downcast_ref(), note),
        (Some(&7_u8), 42)
    );
}
