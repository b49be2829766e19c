//! Instant code and LLVM's call each other, with seeded signatures.

use std::fmt::Write;

use fastrand::Rng;
use inkwell::context::Context;

use super::{call, instant, seeds};
use crate::host::{Jit, parse};

const RESULTS: [&str; 14] = [
    "i8",
    "i16",
    "i24",
    "i32",
    "i64",
    "ptr",
    "float",
    "double",
    "<2 x float>",
    "<4 x i32>",
    "{i64, double}",
    "{i32, i32}",
    "{double, double}",
    "{<2 x float>, float}",
];
const COPIED: [&str; 3] = ["[3 x i8]", "[5 x i64]", "[300 x i8]"];
/// The bytes of input and of output for each argument.
const ROOM: usize = 320;

/// The caller passes what it finds in its input, and the callee stores all that it gets.
fn program(random: &mut Rng) -> (String, usize) {
    let (count, result) = (random.usize(..24), RESULTS[random.usize(..RESULTS.len())]);
    let (mut parameters, mut loads, mut stores) = (Vec::new(), String::new(), String::new());
    for index in 0..count {
        let at = |base: &str| {
            format!(
                "%{base}{index} = getelementptr i8, ptr %{base}, i32 {}",
                index * ROOM
            )
        };
        writeln!(loads, "{}", at("in")).unwrap();
        writeln!(stores, "{}", at("out")).unwrap();
        if random.u8(..8) == 0 {
            let (ty, alignment) = (COPIED[random.usize(..3)], 4 << random.u8(..3));
            parameters.push(format!("ptr byval({ty}) align {alignment} %a{index}"));
            writeln!(loads, "%a{index} = getelementptr i8, ptr %in{index}, i32 0").unwrap();
            let size = format!("i64 ptrtoint (ptr getelementptr ({ty}, ptr null, i32 1) to i64)");
            writeln!(
                stores,
                "call void @llvm.memcpy.p0.p0.i64(ptr %out{index}, ptr %a{index}, {size}, i1 0)"
            )
            .unwrap();
            continue;
        }
        let ty = RESULTS[random.usize(..RESULTS.len())];
        writeln!(loads, "%a{index} = load {ty}, ptr %in{index}, align 1").unwrap();
        match [("signext", "sext"), ("zeroext", "zext"), ("", "zext")][random.usize(..3)] {
            (attribute, cast) if matches!(ty, "i8" | "i16") => {
                parameters.push(format!("{ty} {attribute} %a{index}"));
                writeln!(
                    stores,
                    "%w{index} = {cast} {ty} %a{index} to i32\nstore i32 %w{index}, ptr %out{index}"
                )
                .unwrap();
            }
            _ => {
                parameters.push(format!("{ty} %a{index}"));
                writeln!(stores, "store {ty} %a{index}, ptr %out{index}, align 1").unwrap();
            }
        }
    }
    parameters.insert(random.usize(..=count), "ptr %out, ptr %in".into());
    let (parameters, last) = (parameters.join(", "), count * ROOM);
    let (attribute, convention) = (
        if result == "i8" { "signext" } else { "" },
        ["", "fastcc"][random.usize(..2)],
    );
    let kept = if result == "i8" {
        "%w = sext i8 %r to i32\nstore i32 %w".into()
    } else {
        format!("store {result} %r")
    };
    let text = format!(
        "define {convention} {attribute} {result} @callee({parameters}) {{
           {stores}
           %r = load {result}, ptr %in, align 1
           ret {result} %r
         }}
         define void @caller(ptr %target, ptr %in) {{
           %out = getelementptr i8, ptr %in, i32 {}
           {loads}
           %r = call {convention} {attribute} {result} %target({parameters})
           %last = getelementptr i8, ptr %out, i32 {last}
           {kept}, ptr %last, align 1
           ret void
         }}",
        last + ROOM
    );
    (text, last + ROOM)
}

#[test]
fn arguments_and_results_cross_in_both_directions() {
    for seed in seeds(60) {
        let (random, context) = (&mut Rng::with_seed(seed), Context::create());
        let (text, size) = program(random);
        let (module, own) = (parse(&context, &text), parse(&context, &text));
        // Only optimized code relies on what the other side has extended.
        let jit = Jit::new(&module, inkwell::OptimizationLevel::Less);
        let ours = ["caller", "callee"].map(|name| instant(&own, name));
        let theirs = ["caller", "callee"].map(|name| jit.address(name).get());
        let input: Vec<u128> = (0..size / 8).map(|_| random.u128(..)).collect();
        let run = |caller: usize, callee: usize| {
            let mut memory = input.clone();
            call(caller, callee, memory.as_mut_ptr() as usize);
            memory
        };
        let expected = run(theirs[0], theirs[1]);
        assert_ne!(expected, input);
        assert!(
            run(ours[0].address(), theirs[1]) == expected,
            "as the caller of\n{text}"
        );
        assert!(
            run(theirs[0], ours[1].address()) == expected,
            "as the callee of\n{text}"
        );
    }
}
