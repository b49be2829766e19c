//! Reads programs and rules, and shows an error under the line that caused it.

use std::io::Read;
use std::path::Path;
use std::str::FromStr;

use alacarte_calculus::{PassError, Program, Rule, SyntaxError, decode};
use anyhow::{Context, anyhow, bail};

/// How many characters to show on each side of an error.
const CONTEXT: usize = 60;

pub fn program(path: &Path) -> anyhow::Result<Program> {
    parse(path)
}

/// A shipped rule, or else a rule file.
pub fn rule(name: &str) -> anyhow::Result<Rule> {
    if let Some(rule) = Rule::builtin(name) {
        return Ok(rule);
    }
    if name != "-" && !Path::new(name).exists() {
        bail!("unknown pass `{name}`: it is not cp, dce or hoist, and there is no such rule file");
    }
    parse(Path::new(name))
}

/// The rules of a comma-separated list, with their names.
pub struct Passes {
    pub names: Vec<String>,
    pub rules: Vec<Rule>,
}

impl Passes {
    pub const DEFAULT: &str = "cp,dce,hoist";

    pub fn read(list: &str) -> anyhow::Result<Self> {
        let names = list
            .split(',')
            .map(str::trim)
            .filter(|name| !name.is_empty());
        let names: Vec<String> = names.map(str::to_owned).collect();
        let rules = names
            .iter()
            .map(|name| rule(name))
            .collect::<Result<_, _>>()?;
        Ok(Self { names, rules })
    }

    /// Names the rule that did not settle.
    pub fn blame(&self, error: PassError) -> anyhow::Error {
        let name = self.names[error.pass - 1].clone();
        anyhow::Error::new(error).context(name)
    }
}

fn parse<T: FromStr<Err = SyntaxError>>(path: &Path) -> anyhow::Result<T> {
    let bytes = if path == Path::new("-") {
        let mut bytes = Vec::new();
        std::io::stdin().read_to_end(&mut bytes).map(|_| bytes)
    } else {
        std::fs::read(path)
    };
    let text = decode(&bytes.with_context(|| format!("cannot read {}", path.display()))?);
    (text.parse()).map_err(|error| located(&path.display().to_string(), &text, &error))
}

pub fn located(origin: &str, text: &str, error: &SyntaxError) -> anyhow::Error {
    let line = text.split('\n').nth(error.line - 1).unwrap_or_default();
    let before = (error.column - 1).min(CONTEXT);
    let shown: String = (line.chars().skip(error.column - 1 - before))
        .take(before + CONTEXT)
        .map(|c| if c.is_control() { ' ' } else { c })
        .collect();
    anyhow!("{origin}:{error}\n    {shown}\n    {:before$}^", "")
}
