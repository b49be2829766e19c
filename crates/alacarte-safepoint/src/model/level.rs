//! Which of LLVM's pipelines runs.

use std::fmt;
use std::str::FromStr;

use alacarte_ir::backend;

/// One of LLVM's whole pipelines, with inlining. It parses from `O2` or `default<O2>`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Level {
    /// That of `clang -O2`.
    O2,
    /// That of `clang -O3`.
    O3,
}

/// A name that is not that of a [`Level`].
#[derive(Debug, thiserror::Error)]
#[error("`{0}` is no pipeline that has safepoints; those are O2 and O3")]
pub struct UnknownLevel(String);

impl Level {
    pub(crate) fn switches(self) -> backend::Switches {
        backend::Switches::optimizing(match self {
            Self::O2 => backend::Level::O2,
            Self::O3 => backend::Level::O3,
        })
    }
}

impl FromStr for Level {
    type Err = UnknownLevel;

    fn from_str(name: &str) -> Result<Self, UnknownLevel> {
        match name.trim() {
            "O2" | "default<O2>" => Ok(Self::O2),
            "O3" | "default<O3>" => Ok(Self::O3),
            _ => Err(UnknownLevel(name.to_owned())),
        }
    }
}

impl fmt::Display for Level {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::O2 => "O2",
            Self::O3 => "O3",
        })
    }
}
