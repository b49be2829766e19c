//! Seeded control flow, irreducible as often as not, whose edges permute more φs than there are
//! registers. Its frames also leave at each block.

use std::cell::Cell;
use std::fmt::Write;

use alacarte_llvm::{InstantCode, Probes, Slots, Strategy, Versions};
use fastrand::Rng;
use inkwell::context::Context;

use super::{call, in_process, seeds};
use crate::host::{Jit, parse};

/// Each with an operation that mixes two values, and a way from a word to one and back.
const TYPES: [[&str; 4]; 4] = [
    ["i64", "sub", "freeze i64 W", "freeze i64 V"],
    ["i16", "add", "trunc i64 W to i16", "zext i16 V to i64"],
    [
        "double",
        "fsub",
        "sitofp i64 W to double",
        "bitcast double V to i64",
    ],
    [
        "<2 x i64>",
        "xor",
        "insertelement <2 x i64> <i64 5, i64 7>, i64 W, i32 1",
        "extractelement <2 x i64> V, i32 1",
    ],
];

/// A block can use its own values, and all of the entry's and of the first block's.
fn program(random: &mut Rng) -> String {
    let (blocks, count) = (random.usize(2..9), random.usize(1..28));
    let kinds: Vec<_> = (0..count).map(|_| TYPES[random.usize(..4)]).collect();
    let mut entry = String::from(
        "%slot = alloca [4 x i64]\ncall void @llvm.memset.p0.i64(ptr %slot, i8 3, i64 32, i1 0)\n",
    );
    for (index, [_, _, from, _]) in kinds.iter().enumerate() {
        writeln!(
            entry,
            "%w{index} = mul i64 %seed, {}\n%e{index} = {}",
            random.u32(..),
            from.replace('W', &format!("%w{index}"))
        )
        .unwrap();
    }
    let pick = |random: &mut Rng, block: usize, index: usize, prefixes: &[&str]| {
        let alike: Vec<_> = (0..count)
            .filter(|&other| kinds[other][0] == kinds[index][0])
            .collect();
        match (random.u8(..12), alike[random.usize(..alike.len())]) {
            (0, other) => format!("%e{other}"),
            (1, other) => format!("%p0.{other}"),
            (2, _) => "zeroinitializer".to_owned(),
            (_, other) => format!(
                "%{}{block}.{other}",
                prefixes[random.usize(..prefixes.len())]
            ),
        }
    };
    let (mut bodies, mut ways_in) = (vec![String::new(); blocks], vec![Vec::new(); blocks + 1]);
    for (block, body) in bodies.iter_mut().enumerate() {
        let mut hash = format!("%hash{block}");
        for (index, [ty, mix, _, back]) in kinds.iter().enumerate() {
            let (own, [left, right]) = (
                format!("{block}.{index}"),
                [(); 2].map(|()| pick(random, block, index, &["p"])),
            );
            writeln!(
                body,
                "%v{own} = {mix} {ty} {left}, {right}\n%x{own} = {}",
                back.replace('V', &format!("%v{own}"))
            )
            .unwrap();
            writeln!(
                body,
                "%m{own} = mul i64 {hash}, 31\n%h{own} = add i64 %m{own}, %x{own}"
            )
            .unwrap();
            body.push_str(if random.u8(..40) == 0 {
                "call i32 @getpid()\n"
            } else {
                ""
            });
            hash = format!("%h{own}");
        }
        writeln!(body, "%at{block} = getelementptr i64, ptr %slot, i32 {}\n%old{block} = load i64, ptr %at{block}", block % 4).unwrap();
        writeln!(
            body,
            "store i64 {hash}, ptr %at{block}\n%sum{block} = add i64 {hash}, %old{block}"
        )
        .unwrap();
        writeln!(
            body,
            "%left{block} = sub i64 %fuel{block}, 1\n%end{block} = icmp eq i64 %left{block}, 0"
        )
        .unwrap();
        writeln!(
            body,
            "br i1 %end{block}, label %b{blocks}, label %c{block}\nc{block}:"
        )
        .unwrap();
        ways_in[blocks].push((block, 1));
        let (step, cases) = ([1, 1, 9, 1 << 40][random.usize(..4)], random.usize(..10));
        writeln!(
            body,
            "%k{block} = urem i64 %sum{block}, 11\n%key{block} = mul i64 %k{block}, {step}"
        )
        .unwrap();
        let targets: Vec<_> = std::iter::once((block + 1) % blocks)
            .chain((0..cases).map(|_| random.usize(..blocks)))
            .collect();
        let listed = targets[1..]
            .iter()
            .zip(1_u64..)
            .map(|(to, key)| format!("i64 {}, label %b{to}", key * step));
        writeln!(
            body,
            "switch i64 %key{block}, label %b{} [{}]",
            targets[0],
            listed.collect::<Vec<_>>().join(" ")
        )
        .unwrap();
        for (to, ways) in ways_in.iter_mut().enumerate().take(blocks) {
            ways.push((
                block,
                targets.iter().filter(|&&target| target == to).count(),
            ));
        }
    }
    let mut text = format!(
        "declare i32 @getpid()\ndefine i64 @subject(i64 %seed, i64 %fuel) {{\nentry:\n{entry}br label %b0\n"
    );
    for (block, body) in bodies.iter().enumerate() {
        let phi =
            |name: String, ty: &str, first: String, value: &mut dyn FnMut(usize) -> String| {
                let edges = ways_in[block]
                    .iter()
                    .flat_map(|&(from, count)| vec![format!("[{}, %c{from}]", value(from)); count]);
                let edges: Vec<_> = edges
                    .chain((block == 0).then(|| format!("[{first}, %entry]")))
                    .collect();
                format!("%{name} = phi {ty} {}\n", edges.join(", "))
            };
        text += &format!("b{block}:\n");
        text += &phi(format!("fuel{block}"), "i64", "%fuel".into(), &mut |from| {
            format!("%left{from}")
        });
        text += &phi(format!("hash{block}"), "i64", "0".into(), &mut |from| {
            format!("%sum{from}")
        });
        for (index, [ty, ..]) in kinds.iter().enumerate() {
            text += &phi(
                format!("p{block}.{index}"),
                ty,
                format!("%e{index}"),
                &mut |from| pick(random, from, index, &["p", "p", "v"]),
            );
        }
        text += body;
    }
    let results: Vec<_> = (0..blocks)
        .map(|from| format!("[%sum{from}, %b{from}]"))
        .collect();
    text + &format!(
        "b{blocks}:\n%result = phi i64 {}\nret i64 %result\n}}",
        results.join(", ")
    )
}

thread_local! {
    /// How many more times an exit is to find no continuation.
    static PATIENCE: Cell<usize> = const { Cell::new(0) };
}

extern "C" fn look_up(entry: &Cell<usize>) -> usize {
    let left = PATIENCE.replace(PATIENCE.get().wrapping_sub(1));
    if left == 0 { entry.get() } else { 0 }
}

#[test]
fn frames_compute_what_llvm_does_and_leave_at_any_block() {
    const FUEL: usize = 60;
    for seed in seeds(25) {
        let (text, context) = (program(&mut Rng::with_seed(seed)), Context::create());
        let module = parse(&context, &text);
        let subject = module.get_function("subject").unwrap();
        let mut blocks = subject.get_basic_blocks();
        blocks.retain(|block| block.get_name().to_bytes().starts_with(b"b"));
        let (entries, cells, counter) = (
            vec![Cell::new(0); blocks.len()],
            vec![Cell::new(0); blocks.len()],
            Cell::new(0_u64),
        );
        let (mut asking, mut looking) = (Probes::default(), Probes::default());
        for (index, &block) in blocks.iter().enumerate() {
            asking
                .exit_by_lookup(
                    block,
                    look_up as *const () as usize,
                    entries[index].as_ptr() as usize,
                )
                .unwrap();
            looking
                .exit_by_cell(block, cells[index].as_ptr() as usize)
                .unwrap();
            looking.count(block, counter.as_ptr() as usize).unwrap();
        }
        let codes = [Probes::default(), asking, looking]
            .map(|probes| InstantCode::new(subject, &probes, in_process).unwrap());
        let versions = Versions::new(subject).unwrap();
        for (index, &block) in blocks.iter().enumerate() {
            for (kind, code) in codes.iter().enumerate().skip(1) {
                let slots = [Slots::Shared, Slots::CopiedByTarget][index % 2];
                let exit = versions
                    .exit_from(&code.frame(), versions.point(block).unwrap(), slots)
                    .unwrap();
                versions
                    .emit_entry(
                        &exit,
                        versions.base(),
                        Strategy::Full,
                        &module,
                        &format!("up{kind}.{index}"),
                    )
                    .unwrap();
            }
        }
        let (jit, [plain, asking, looking]) =
            (Jit::quick(&module), codes.map(|code| code.load().unwrap()));
        let run = |address: usize| call(address, seed as usize + 1, FUEL);
        let expected = run(jit.address("subject").get());
        assert_eq!(run(plain.address()), expected, "{text}");
        assert_eq!(
            (run(looking.address()), counter.get()),
            (expected, FUEL as u64 + 1),
            "{text}"
        );
        for (index, entry) in entries.iter().enumerate() {
            entry.set(jit.address(&format!("up1.{index}")).get());
        }
        for patience in 0..=FUEL {
            PATIENCE.set(patience);
            assert_eq!(
                run(asking.address()),
                expected,
                "after {patience} blocks of\n{text}"
            );
            assert_eq!(PATIENCE.get(), usize::MAX, "it has not left");
        }
        for (index, cell) in cells.iter().enumerate().rev() {
            cell.set(jit.address(&format!("up2.{index}")).get());
            counter.set(0);
            assert_eq!(
                run(looking.address()),
                expected,
                "at block {index} of\n{text}"
            );
            assert!(counter.get() <= FUEL as u64, "it has not left");
        }
    }
}
