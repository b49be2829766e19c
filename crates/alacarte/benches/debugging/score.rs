//! Compares what gdb shows in a build with what it shows in the unoptimized reference.

use std::collections::HashMap;
use std::path::Path;

use anyhow::Result;

use super::arrivals::{Arrival, PLAIN_GDB, first_arrivals};
use super::symbols::Symbols;

/// How the reference is built. A fixed load address lets gdb's addresses be looked up in DWARF.
pub const REFERENCE_FLAGS: [&str; 4] = ["-O0", "-g", PATTERN, "-no-pie"];
pub const PATTERN: &str = "-ftrivial-auto-var-init=pattern";

/// The lines that the reference reaches, each with its initialized integer locals.
pub struct Reference(Vec<Arrival>);

#[derive(Debug, Default)]
pub struct Score {
    pub lines: usize,
    pub stops: usize,
    pub right: usize,
    pub wrong: usize,
    /// Optimized out at a line that stops.
    pub missing: usize,
    /// At a line that does not stop.
    pub unreached: usize,
    /// One row for each line that does not stop and each value that is not right.
    pub differences: Vec<String>,
}

impl Reference {
    pub fn observe(executable: &Path, arguments: &[String]) -> Result<Self> {
        let symbols = Symbols::read(executable)?;
        let mut arrivals = first_arrivals(PLAIN_GDB, executable, arguments, &symbols.lines)?;
        for Arrival {
            line,
            address,
            variables,
        } in &mut arrivals
        {
            variables.retain(|name, value| {
                symbols.is_declared_integer(name, *address, line.1) && !is_pattern(value)
            });
        }
        Ok(Self(arrivals))
    }

    pub fn score(&self, gdb: &[&str], executable: &Path, arguments: &[String]) -> Result<Score> {
        let lines = self.0.iter().map(|arrival| &arrival.line);
        let arrivals = first_arrivals(gdb, executable, arguments, lines)?;
        let shown: HashMap<_, _> = arrivals.iter().map(|a| (&a.line, &a.variables)).collect();
        let mut score = Score {
            lines: self.0.len(),
            ..Score::default()
        };
        for Arrival {
            line,
            variables: expected,
            ..
        } in &self.0
        {
            let place = format!("{}:{}", line.0, line.1);
            let Some(shown) = shown.get(line) else {
                score.unreached += expected.len();
                score
                    .differences
                    .push(format!("{place}: no stop for {} values", expected.len()));
                continue;
            };
            score.stops += 1;
            for (name, expected) in expected {
                match shown.get(name).filter(|value| !value.starts_with('<')) {
                    Some(value) if value == expected => score.right += 1,
                    Some(value) => {
                        score.wrong += 1;
                        let row = format!("{place}: wrong {name}: {value}, not {expected}");
                        score.differences.push(row);
                    }
                    None => {
                        score.missing += 1;
                        score.differences.push(format!("{place}: missing {name}"));
                    }
                }
            }
        }
        Ok(score)
    }
}

impl Score {
    pub fn values(&self) -> usize {
        self.right + self.wrong + self.missing + self.unreached
    }
}

/// Whether gdb's text is an integer of some width in which every byte is 0xAA.
fn is_pattern(text: &str) -> bool {
    let number = text
        .split(' ')
        .next()
        .and_then(|number| number.parse::<i128>().ok());
    [8, 16, 32, 64].into_iter().any(|bits| {
        let unsigned = i128::from(0xAAAA_AAAA_AAAA_AAAA_u64 >> (64 - bits));
        number == Some(unsigned) || number == Some(unsigned - (1 << bits))
    })
}
