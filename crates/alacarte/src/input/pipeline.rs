//! What `--passes` names.

use std::fmt;
use std::str::FromStr;

use alacarte_observe::Passes;
use alacarte_safepoint::Level;

#[derive(Clone)]
pub enum Pipeline {
    /// Passes that have a mapping, at every instruction.
    Observed(Passes),
    /// One of LLVM's own, which has safepoints.
    Stock(Level),
}

impl Default for Pipeline {
    fn default() -> Self {
        Self::Observed(Passes::default())
    }
}

impl FromStr for Pipeline {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> anyhow::Result<Self> {
        let observed = || text.parse().map(Self::Observed);
        (text.parse().map(Self::Stock).or_else(|_| observed())).map_err(|cause| {
            anyhow::anyhow!("{cause}; or name O2 or O3 alone, for all of that pipeline")
        })
    }
}

impl fmt::Display for Pipeline {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Observed(passes) => passes.fmt(formatter),
            Self::Stock(level) => level.fmt(formatter),
        }
    }
}
