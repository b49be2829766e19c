//! The passes whose effects alacarte knows how to follow.

use std::fmt;
use std::str::FromStr;

use alacarte_ir::{Engine, Value};

/// A list of LLVM passes, in the names of `opt -passes`.
///
/// The passes are `adce`, `instsimplify`, `early-cse`, `sccp`, `loop-simplify`, `lcssa`,
/// `loop-mssa(licm)` (or `licm`) and `sink`, in any order and any number of times. The default is
/// the pipeline of the paper.
///
/// ```
/// # use alacarte_observe::Passes;
/// assert!("early-cse,licm".parse::<Passes>().is_ok());
/// assert!("gvn".parse::<Passes>().is_err());
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Passes(Vec<Pass>);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pass {
    Adce,
    InstSimplify,
    EarlyCse,
    Sccp,
    LoopSimplify,
    Lcssa,
    Licm,
    Sink,
}

/// A pass that LLVM does not have, or whose soundness for OSR is not established.
#[derive(Debug, thiserror::Error)]
#[error(
    "pass `{0}` is refused: OSR is known to be sound only across adce, instsimplify, early-cse, \
     sccp, loop-simplify, lcssa, loop-mssa(licm) and sink, with their default options"
)]
pub struct UnknownPass(String);

impl Passes {
    /// No passes: opt is a plain copy of base.
    pub fn none() -> Self {
        Self(Vec::new())
    }

    /// What to run, one at a time. LLVM puts loops in canonical form before LICM by itself; doing
    /// so first lets the observer see the φs that LICM would otherwise make and delete unseen.
    pub(crate) fn steps(&self) -> Vec<Pass> {
        const CANONICAL: [Pass; 2] = [Pass::LoopSimplify, Pass::Lcssa];
        let mut steps = Vec::new();
        for &pass in &self.0 {
            if pass == Pass::Licm && !steps.ends_with(&CANONICAL) {
                steps.extend(CANONICAL);
            }
            steps.push(pass);
        }
        steps
    }
}

impl Default for Passes {
    fn default() -> Self {
        use Pass::*;
        Self(vec![
            Adce,
            InstSimplify,
            EarlyCse,
            Sccp,
            LoopSimplify,
            Lcssa,
            Licm,
            Sink,
            Adce,
        ])
    }
}

impl FromStr for Passes {
    type Err = UnknownPass;

    fn from_str(list: &str) -> Result<Self, UnknownPass> {
        let names = list
            .split(',')
            .map(str::trim)
            .filter(|name| !name.is_empty());
        let find = |name: &str| {
            let known = |pass: &Pass| pass.name() == name || *pass == Pass::Licm && name == "licm";
            Self::default()
                .0
                .into_iter()
                .find(known)
                .ok_or_else(|| UnknownPass(name.to_owned()))
        };
        names.map(find).collect::<Result<_, _>>().map(Self)
    }
}

impl fmt::Display for Passes {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(
            &self
                .0
                .iter()
                .map(|pass| pass.name())
                .collect::<Vec<_>>()
                .join(","),
        )
    }
}

impl Pass {
    /// Returns whether `function` may have changed. LLVM's `sink` takes quadratic time, so a large
    /// function gets its result another way.
    pub fn run(self, engine: &Engine, function: Value, is_large: bool) -> bool {
        match self {
            Self::Sink if is_large => engine.sink(function),
            _ => engine.run(self.name(), function),
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Adce => "adce",
            Self::InstSimplify => "instsimplify",
            Self::EarlyCse => "early-cse",
            Self::Sccp => "sccp",
            Self::LoopSimplify => "loop-simplify",
            Self::Lcssa => "lcssa",
            Self::Licm => "loop-mssa(licm)",
            Self::Sink => "sink",
        }
    }
}
