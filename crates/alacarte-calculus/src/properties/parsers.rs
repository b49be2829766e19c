//! The parsers on printed programs, on noise, and on damaged files.

use fastrand::Rng;

use super::{SHORT_RUN, SOUND_SAMPLES, for_programs, seeds};
use crate::{Program, Query, Rule, Store, SyntaxError, decode, osr_trans};

const PROGRAM: &str = include_str!("../../samples/sum.calc");

#[test]
fn a_printed_program_reads_back_the_same() {
    for_programs(1500, |program, _| {
        let read: Program = program.to_string().parse().unwrap();
        let original = |var| program.names.find(&read.names[var]).unwrap();
        let code = read
            .code
            .iter()
            .map(|instr| instr.relabel(original, |target| target));
        assert_eq!(Vec::from_iter(code), program.code[..], "{program}");
    });
}

/// Random bytes, or a good text with some bytes changed, removed or copied from elsewhere in it.
fn noise(rng: &mut Rng, texts: &[&str]) -> Vec<u8> {
    if rng.u8(..4) == 0 {
        return (0..rng.usize(..40)).map(|_| rng.u8(..)).collect();
    }
    let mut bytes = rng.choice(texts).unwrap().as_bytes().to_vec();
    for _ in 0..rng.usize(1..4) {
        let [at, from] = [(); 2].map(|()| rng.usize(..bytes.len()));
        let length = rng.usize(..6).min(bytes.len() - at.max(from));
        match rng.u8(..3) {
            0 => bytes[at] = rng.u8(..),
            1 => drop(bytes.drain(at..at + length)),
            _ => drop(bytes.splice(at..at, bytes[from..from + length].to_vec())),
        }
    }
    bytes
}

/// Whatever is accepted must be usable, and whatever is refused must be refused at a real place.
fn check_noise(texts: &[&str], read_and_use: impl Fn(&str) -> Result<(), SyntaxError>) {
    let (mut accepted, mut refused) = (0, 0);
    for seed in seeds(10_000) {
        let text = decode(&noise(&mut Rng::with_seed(seed), texts));
        let Err(error) = read_and_use(&text) else {
            accepted += 1;
            continue;
        };
        let line = text.split('\n').nth(error.line - 1).unwrap();
        assert!(
            (1..=line.chars().count() + 1).contains(&error.column),
            "{error}\n{text}"
        );
        refused += 1;
    }
    assert!(accepted > 300 && refused > 300, "{accepted} {refused}");
}

#[test]
fn the_program_parser_survives_any_bytes() {
    check_noise(&[PROGRAM], |text| {
        let inputs = Store::from([("n".to_owned(), 3.into())]);
        text.parse::<Program>()?.run(&inputs, SHORT_RUN);
        Ok(())
    });
}

#[test]
fn the_rule_parser_survives_any_bytes() {
    let program: Program = PROGRAM.parse().unwrap();
    let shipped = ["cp", "dce", "hoist"].map(|name| Rule::builtin_text(name).unwrap());
    check_noise(&[shipped, SOUND_SAMPLES].concat(), |text| {
        let rule: Rule = text.parse()?;
        rule.test(0, 1);
        osr_trans(&program, &rule);
        Ok(())
    });
}

#[test]
fn the_query_parser_survives_any_bytes() {
    let program: Program = PROGRAM.parse().unwrap();
    let queries = [
        "is_live(?x) -> <AX <A(!def(s) U urdef(?x, ?l))",
        "stmt(?x := ?e[i]) || 6 |= EX dominates(2, ?m)",
    ];
    check_noise(&queries, |text| {
        text.parse::<Query>()?.answers(&program, 5).map(drop)
    });
}
