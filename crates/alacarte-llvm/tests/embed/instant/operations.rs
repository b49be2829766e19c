//! Each operation at each width. A function computes all of one type before it stores any, so most
//! operands and results are in memory, and the first and the last in registers.

use std::fmt::Write;

use fastrand::Rng;
use inkwell::context::Context;

use super::{call, instant, seeds, word};
use crate::host::{Jit, parse};

const INPUTS: usize = 60;

/// An operation is lines that end in `%r = ...`, with the type of that. `T` is the type of `%a`, `%b`
/// and `%c`. Other values are spelled `%_name`.
type Operation = (String, String);

fn integer_operations(bits: u32, random: &mut Rng) -> Vec<Operation> {
    let own = |text: String| (text, "T".to_owned());
    let (mut all, least) = (Vec::new(), 1_u64 << (bits - 1));
    for name in ["add", "sub", "mul", "and", "or", "xor"] {
        all.push(own(format!("%r = {name} T %a, %b")));
    }
    for name in ["shl", "lshr", "ashr"] {
        all.push(own(format!(
            "%_n = urem T %b, {bits}\n%r = {name} T %a, %_n"
        )));
        all.push(own(format!("%r = {name} T %a, {}", random.u32(..bits))));
    }
    for name in ["udiv", "urem", "sdiv", "srem"]
        .into_iter()
        .filter(|_| bits > 2)
    {
        all.push(own(format!(
            "%_d = or T %b, 1\n%_e = and T %_d, -3\n%r = {name} T %a, %_e"
        )));
        all.push(own(format!(
            "%r = {name} T %a, {}",
            1_u64 << random.u32(..bits)
        )));
        all.push(own(format!(
            "%r = {name} T %a, {}",
            (word(random, bits) | 1) & !2
        )));
    }
    for name in [
        "eq", "ne", "ugt", "uge", "ult", "ule", "sgt", "sge", "slt", "sle",
    ] {
        all.push((format!("%r = icmp {name} T %a, %b"), "i1".into()));
        all.push(own(format!(
            "%_t = icmp {name} T %a, %b\n%r = select i1 %_t, T %c, T %b"
        )));
    }
    for name in [
        "smin", "smax", "umin", "umax", "sadd.sat", "uadd.sat", "ssub.sat", "usub.sat",
    ] {
        all.push(own(format!("%r = call T @llvm.{name}.T(T %a, T %b)")));
    }
    for name in ["sadd", "uadd", "ssub", "usub", "smul", "umul"] {
        for (index, ty) in ["T", "i1"].into_iter().enumerate() {
            let pair = format!("%_p = call {{T, i1}} @llvm.{name}.with.overflow.T(T %a, T %b)");
            all.push((
                format!("{pair}\n%r = extractvalue {{T, i1}} %_p, {index}"),
                ty.into(),
            ));
        }
    }
    all.extend(
        ["abs", "ctlz", "cttz"].map(|name| own(format!("%r = call T @llvm.{name}.T(T %a, i1 0)"))),
    );
    all.extend(
        ["fshl", "fshr"].map(|name| own(format!("%r = call T @llvm.{name}.T(T %a, T %b, T %c)"))),
    );
    all.push(own("%r = call T @llvm.ctpop.T(T %a)".into()));
    all.extend(
        bits.is_multiple_of(16)
            .then(|| own("%r = call T @llvm.bswap.T(T %a)".into())),
    );
    for other in [1, 8, 16, 32, 64, random.u32(1..=64)]
        .into_iter()
        .filter(|&other| other != bits)
    {
        let casts: &[&str] = if other < bits {
            &["trunc"]
        } else {
            &["zext", "sext"]
        };
        all.extend(
            casts
                .iter()
                .map(|cast| (format!("%r = {cast} T %a to i{other}"), format!("i{other}"))),
        );
    }
    for (cast, ty) in [
        ("sitofp", "float"),
        ("sitofp", "double"),
        ("uitofp", "float"),
        ("uitofp", "double"),
    ] {
        all.push((format!("%r = {cast} T %a to {ty}"), ty.into()));
    }
    let element = format!(
        "[{} x i8]",
        [1, 2, 3, 8, 24, 64, 1_u64 << 33][random.usize(..7)]
    );
    all.push((format!("%_p = inttoptr T %c to ptr\n%r = getelementptr [5 x {element}], ptr %_p, T %a, T %b, i32 -9"), "ptr".into()));
    all.push(own(format!("%_s = alloca i64\nstore i64 {least}, ptr %_s\nstore T %a, ptr %_s\n%r = load volatile T, ptr %_s")));
    if matches!(bits, 8 | 16 | 32 | 64) {
        let slot = "%_s = alloca T\nstore atomic T %a, ptr %_s seq_cst, align 8";
        let slot = slot.replace("alloca T", "alloca T, align 8");
        for name in ["xchg", "add", "sub", "and", "or", "xor"] {
            all.push(own(format!(
                "{slot}\n%r = atomicrmw {name} ptr %_s, T %b seq_cst"
            )));
            all.push(own(format!("{slot}\natomicrmw {name} ptr %_s, T %b monotonic\n%r = load atomic T, ptr %_s acquire, align 8")));
        }
        for expected in ["%a", "%b"] {
            let exchange =
                format!("{slot}\n%_p = cmpxchg ptr %_s, T {expected}, T %c seq_cst seq_cst");
            all.push(own(format!(
                "{exchange}\nfence seq_cst\n%r = load T, ptr %_s"
            )));
            all.push((
                format!("{exchange}\n%r = extractvalue {{T, i1}} %_p, 1"),
                "i1".into(),
            ));
        }
    }
    all
}

fn float_operations(bits: u32, random: &mut Rng) -> Vec<Operation> {
    let own = |text: String| (text, "T".to_owned());
    let mut all = vec![own("%r = fneg T %a".into())];
    all.extend(
        ["fadd", "fsub", "fmul", "fdiv", "frem"].map(|name| own(format!("%r = {name} T %a, %b"))),
    );
    for name in "false oeq ogt oge olt ole one ord uno ueq ugt uge ult ule une true".split(' ') {
        all.push((format!("%r = fcmp {name} T %a, %b"), "i1".into()));
        all.push(own(format!(
            "%_t = fcmp {name} T %a, %b\n%r = select i1 %_t, T %c, T %b"
        )));
    }
    for name in [
        "fabs",
        "sqrt",
        "floor",
        "ceil",
        "trunc",
        "round",
        "rint",
        "nearbyint",
    ] {
        all.push(own(format!("%r = call T @llvm.{name}.f{bits}(T %a)")));
    }
    all.push(own(format!(
        "%r = call T @llvm.copysign.f{bits}(T %a, T %b)"
    )));
    all.extend(["fma", "fmuladd"].map(|name| {
        own(format!(
            "%r = call T @llvm.{name}.f{bits}(T %a, T %b, T %c)"
        ))
    }));
    for classes in (0..10).map(|bit| 1 << bit).chain([random.u32(..1024)]) {
        all.push((
            format!("%r = call i1 @llvm.is.fpclass.f{bits}(T %a, i32 {classes})"),
            "i1".into(),
        ));
    }
    for to in 1..=64 {
        for (cast, low, high) in [
            ("fptosi", -(2_f64.powi(to - 1)), 2_f64.powi(to - 1)),
            ("fptoui", 0.0, 2_f64.powi(to)),
        ] {
            let [low, high] = [low, high].map(|limit| format!("0x{:016X}", limit.to_bits()));
            let fits = format!(
                "%_l = fcmp oge T %a, {low}\n%_h = fcmp olt T %a, {high}\n%_f = and i1 %_l, %_h"
            );
            all.push((
                format!("{fits}\n%_v = select i1 %_f, T %a, T 0.0\n%r = {cast} T %_v to i{to}"),
                format!("i{to}"),
            ));
        }
    }
    let (cast, other) = if bits == 32 {
        ("fpext", "double")
    } else {
        ("fptrunc", "float")
    };
    all.push((format!("%r = {cast} T %a to {other}"), other.into()));
    all.push((format!("%r = bitcast T %a to i{bits}"), format!("i{bits}")));
    all
}

fn vector_operations(lanes: u32, lane: &str, bits: u32, random: &mut Rng) -> Vec<Operation> {
    let own = |text: String| (text, "T".to_owned());
    let names: &[&str] = match lane.starts_with('i') {
        true => &["add", "sub", "mul", "and", "or", "xor"],
        false => &["fadd", "fsub", "fmul", "fdiv"],
    };
    let mut all: Vec<_> = names
        .iter()
        .map(|name| own(format!("%r = {name} T %a, %b")))
        .collect();
    let mask: Vec<_> = (0..lanes)
        .map(|_| format!("i32 {}", random.u32(..2 * lanes)))
        .collect();
    all.push(own(format!(
        "%r = shufflevector T %a, T %b, <{lanes} x i32> <{}>",
        mask.join(", ")
    )));
    let words = if lanes * bits == 64 {
        "i64"
    } else {
        "<2 x i64>"
    };
    all.push((format!("%r = bitcast T %a to {words}"), words.into()));
    let bytes = format!("<{} x i8>", lanes * bits / 8);
    let index = format!(
        "%_y = bitcast T %c to {bytes}\n%_z = extractelement {bytes} %_y, i32 1\n%_i = urem i8 %_z, {lanes}"
    );
    all.push((
        format!("{index}\n%r = extractelement T %a, i8 %_i"),
        lane.into(),
    ));
    all.push(own(format!(
        "{index}\n%_e = extractelement T %b, i64 1\n%r = insertelement T %a, {lane} %_e, i8 %_i"
    )));
    all.push(own(format!(
        "{index}\n%_t = trunc i8 %_i to i1\n%r = select i1 %_t, T %a, T zeroinitializer"
    )));
    for index in 0..lanes {
        all.push(own(format!(
            "%_e = extractelement T %b, i64 0\n%r = insertelement T %a, {lane} %_e, i32 {index}"
        )));
    }
    all.push(own(format!(
        "%r = insertelement T %a, {lane} zeroinitializer, i32 0"
    )));
    if !lane.starts_with('i') {
        all.push(own(format!("%r = insertelement T %a, {lane} 1.5, i32 1")));
        all.push(own(format!(
            "%r = call T @llvm.fmuladd.v{lanes}f{bits}(T %a, T %b, T %c)"
        )));
        all.push(own(format!("%r = call T @llvm.sqrt.v{lanes}f{bits}(T %a)")));
        all.push(own(format!(
            "%_n = fneg T %a\n%r = fmul T %_n, splat ({lane} 1.5)"
        )));
    }
    all
}

/// `fixed` is an operand and the constant that stands for it.
fn function(
    name: &str,
    ty: &str,
    operations: &[Operation],
    fixed: Option<(&str, &str)>,
    calls: bool,
) -> String {
    let (mut text, mut stores) = (
        format!("define void @{name}(ptr %in, ptr %out) {{\n"),
        String::new(),
    );
    for (index, operand) in ["a", "b", "c"].into_iter().enumerate() {
        writeln!(text, "%{operand}.p = getelementptr i128, ptr %in, i32 {index}\n%{operand} = load {ty}, ptr %{operand}.p, align 8").unwrap();
    }
    for (index, (lines, result)) in operations.iter().enumerate() {
        let lines = fixed.map_or(lines.clone(), |(operand, constant)| {
            lines.replace(operand, constant)
        });
        let lines = lines
            .replace('T', ty)
            .replace("%r", &format!("%r{index}"))
            .replace("%_", &format!("%t{index}."));
        writeln!(
            text,
            "{lines}\n{}",
            if calls { "call i32 @getpid()" } else { "" }
        )
        .unwrap();
        let mut stored = format!("{} %r{index}", result.replace('T', ty));
        // Extending shows whatever is wrongly left in the upper bits.
        if stored.starts_with('i') && !stored.starts_with("i64") {
            writeln!(stores, "%w{index} = zext {stored} to i64").unwrap();
            stored = format!("i64 %w{index}");
        }
        writeln!(stores, "%o{index} = getelementptr i128, ptr %out, i32 {index}\nstore {stored}, ptr %o{index}, align 8").unwrap();
    }
    text + &stores + "ret void\n}\n"
}

/// Which NaN an operation gives is left open.
fn canonical(ty: &str, bits: u128) -> u128 {
    let lanes = |width: u32, is_nan: &dyn Fn(u128) -> bool| {
        let ones = |at: u32| {
            if is_nan(bits >> at) {
                (u128::MAX >> (128 - width)) << at
            } else {
                0
            }
        };
        (0..128)
            .step_by(width as usize)
            .fold(bits, |all, at| all | ones(at))
    };
    match ty {
        _ if ty.contains("float") => lanes(32, &|lane| f32::from_bits(lane as u32).is_nan()),
        _ if ty.contains("double") => lanes(64, &|lane| f64::from_bits(lane as u64).is_nan()),
        _ => bits,
    }
}

fn check(
    ty: &str,
    operations: &[Operation],
    constant: &str,
    random: &mut Rng,
    input: impl Fn(&mut Rng) -> u128,
) {
    let mut text = String::from("declare i32 @getpid()\n");
    let variants = [
        (None, false),
        (None, true),
        (Some(("%a", constant)), false),
        (Some(("%b", constant)), random.bool()),
    ];
    for (index, (fixed, calls)) in variants.into_iter().enumerate() {
        text += &function(&format!("f{index}"), ty, operations, fixed, calls);
    }
    let context = Context::create();
    let (module, own) = (parse(&context, &text), parse(&context, &text));
    let ours = [0, 1, 2, 3].map(|index| instant(&own, &format!("f{index}")));
    let jit = Jit::quick(&module);
    for (index, ours) in ours.iter().enumerate() {
        let addresses = [jit.address(&format!("f{index}")).get(), ours.address()];
        for _ in 0..INPUTS {
            let mut inputs = [(); 3].map(|()| input(random));
            inputs[1] = if random.u8(..8) == 0 {
                inputs[0]
            } else {
                inputs[1]
            };
            let [expected, found] = addresses.map(|address| {
                let mut out = vec![0_u128; operations.len()];
                call(address, inputs.as_ptr() as usize, out.as_mut_ptr() as usize);
                out
            });
            for ((operation, result), both) in
                operations.iter().zip(expected.into_iter().zip(found))
            {
                let [expected, found] =
                    [both.0, both.1].map(|bits| canonical(&result.replace('T', ty), bits));
                assert_eq!(
                    found, expected,
                    "{operation}\nof {ty} with {:?} on {inputs:x?}",
                    variants[index]
                );
            }
        }
    }
}

fn float(random: &mut Rng, bits: u32) -> u64 {
    let special = [
        0.0,
        f64::INFINITY,
        f64::NAN,
        0.5,
        2.5,
        1e-40,
        1e-310,
        2_f64.powi(63),
    ];
    let number = match random.u8(..4) {
        0 => return word(random, bits),
        1 => special[random.usize(..special.len())],
        _ => word(random, 64) as f64 + random.f64(),
    };
    let number = if random.bool() { -number } else { number };
    if bits == 32 {
        (number as f32).to_bits().into()
    } else {
        number.to_bits()
    }
}

#[test]
fn integers_of_each_width() {
    for (seed, bits) in seeds(1).flat_map(|seed| (1..=64).map(move |bits| (seed, bits))) {
        let random = &mut Rng::with_seed(seed << 8 | u64::from(bits));
        let (operations, constant) = (
            integer_operations(bits, random),
            word(random, bits).to_string(),
        );
        check(
            &format!("i{bits}"),
            &operations,
            &constant,
            random,
            |random| word(random, bits).into(),
        );
    }
}

#[test]
fn floats() {
    for (seed, (ty, bits)) in
        seeds(2).flat_map(|seed| [("float", 32), ("double", 64)].map(|each| (seed, each)))
    {
        let random = &mut Rng::with_seed(seed);
        let (operations, constant) = (
            float_operations(bits, random),
            format!("{}.25", random.i16(..)),
        );
        check(ty, &operations, &constant, random, |random| {
            float(random, bits).into()
        });
    }
}

#[test]
fn vectors() {
    let all = [
        ("i8", 8),
        ("i16", 16),
        ("i32", 32),
        ("i64", 64),
        ("float", 32),
        ("double", 64),
    ];
    for (seed, (lane, bits)) in seeds(1).flat_map(|seed| all.map(|each| (seed, each))) {
        for lanes in [64 / bits, 128 / bits]
            .into_iter()
            .filter(|&lanes| lanes > 1)
        {
            let (random, is_integer) = (&mut Rng::with_seed(seed), lane.starts_with('i'));
            let each =
                |index| format!("{lane} {}{}", 3 * index, if is_integer { "" } else { ".5" });
            let constant = format!("<{}>", (0..lanes).map(each).collect::<Vec<_>>().join(", "));
            let input = |random: &mut Rng| {
                let mut lane = || {
                    u128::from(if is_integer {
                        word(random, bits)
                    } else {
                        float(random, bits)
                    })
                };
                (0..lanes).fold(0, |all, _| all << bits | lane())
            };
            let operations = vector_operations(lanes, lane, bits, random);
            check(
                &format!("<{lanes} x {lane}>"),
                &operations,
                &constant,
                random,
                input,
            );
        }
    }
}
