//! The arguments that `run` and `explore` share: a program, its versions and its inputs.

use std::path::PathBuf;
use std::str::FromStr;

use alacarte_calculus::{Integer, Limits, MultiVersion, Program, Store, VersionError};
use anyhow::{Context, bail, ensure};

use super::files::Passes;

#[derive(clap::Args)]
pub struct Setup {
    /// The program, which is version 1; `-` is standard input
    pub file: PathBuf,
    /// A value for each variable that `in` lists
    #[arg(value_name = "VAR=INT", value_parser = input)]
    inputs: Vec<(String, Integer)>,
    /// Make version 2 with these rules: cp, dce, hoist or rule files, with commas between
    #[arg(long, value_name = "LIST")]
    passes: Option<String>,
    /// Make the next version from version PARENT; may be repeated
    #[arg(long, value_name = "PARENT:LIST", value_parser = pair::<usize, String>)]
    derive: Vec<(usize, String)>,
    /// Join two versions by composing the mappings between them; may be repeated
    #[arg(long, value_name = "A:B", value_parser = pair::<usize, usize>)]
    link: Vec<(usize, usize)>,
    /// Stop at an integer of more bits than this
    #[arg(long, value_name = "N", default_value_t = Limits::default().bits)]
    max_bits: usize,
}

impl Setup {
    pub fn limits(&self, steps: u64) -> Limits {
        let mut limits = Limits::default();
        (limits.steps, limits.bits) = (steps, self.max_bits);
        limits
    }

    pub fn store(&self, program: &Program) -> anyhow::Result<Store> {
        let file = self.file.display();
        let expected: Vec<&str> = program.inputs().collect();
        let mut store = Store::new();
        for (name, value) in &self.inputs {
            if !expected.contains(&name.as_str()) {
                let first = program.instructions().next().unwrap_or_default();
                bail!("{file}: `{name}` is not an input; instruction 1 is `{first}`");
            }
            let earlier = store.insert(name.clone(), value.clone());
            ensure!(earlier.is_none(), "the input `{name}` is given twice");
        }
        if let Some(name) = expected.iter().find(|&&name| !store.contains_key(name)) {
            bail!("{file}: instruction 1 needs the input `{name}`; give it as {name}=INT");
        }
        Ok(store)
    }

    /// The graph and the number of its last version. If `needs_two` and the arguments make no second
    /// version, the default passes do.
    pub fn graph(&self, base: Program, needs_two: bool) -> anyhow::Result<(MultiVersion, usize)> {
        let default = (needs_two && self.derive.is_empty()).then_some(Passes::DEFAULT);
        let second = self.passes.as_deref().or(default).map(|list| (1, list));
        let others = (self.derive.iter()).map(|(parent, list)| (*parent, list.as_str()));
        let (mut graph, mut last) = (MultiVersion::new(base), 1);
        for (parent, list) in second.into_iter().chain(others) {
            let passes = Passes::read(list)?;
            last = (graph.derive(parent, &passes.rules)).map_err(|error| match error {
                VersionError::Pass(error) => passes.blame(error),
                other => anyhow::Error::new(other).context(format!("--derive {parent}:{list}")),
            })?;
        }
        for &(first, second) in &self.link {
            (graph.link(first, second)).with_context(|| format!("--link {first}:{second}"))?;
        }
        Ok((graph, last))
    }
}

fn input(text: &str) -> Result<(String, Integer), String> {
    let (name, value) = text
        .split_once('=')
        .ok_or("expected VAR=INT, such as n=10")?;
    let value = value.trim().parse().map_err(|error| format!("{error}"))?;
    Ok((name.trim().to_owned(), value))
}

/// Two values with a colon between them.
pub fn pair<A: FromStr, B: FromStr>(text: &str) -> Result<(A, B), String> {
    let (first, second) = text.split_once(':').ok_or("expected a colon")?;
    let not_a_number = |part| format!("`{part}` is not a whole number");
    Ok((
        first.trim().parse().map_err(|_| not_a_number(first))?,
        second.trim().parse().map_err(|_| not_a_number(second))?,
    ))
}

/// `a=1 b=2`, as the command line takes it.
pub fn store_text(store: &Store) -> String {
    let entries = store.iter().map(|(name, value)| format!("{name}={value}"));
    entries.collect::<Vec<_>>().join(" ")
}
