//! How hard the planner tries.

use std::fmt;
use std::str::FromStr;

/// What `reconstruct` may draw on. Each strategy includes those before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Strategy {
    /// Values that are live at the point, and pure computation on them.
    Live,
    /// Also constant φs, dead arguments and aliases.
    LiveOpt,
    /// Also dead values that are still available, when nothing else serves.
    Avail,
    /// Also reloads and pending stores. Values that only feed dead code need no reconstruction.
    #[default]
    Full,
}

impl Strategy {
    /// From the weakest to the strongest.
    pub const ALL: &[Self] = &[Self::Live, Self::LiveOpt, Self::Avail, Self::Full];

    /// The name that the command line uses.
    pub fn name(self) -> &'static str {
        match self {
            Self::Live => "live",
            Self::LiveOpt => "live-opt",
            Self::Avail => "avail",
            Self::Full => "full",
        }
    }
}

impl fmt::Display for Strategy {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl FromStr for Strategy {
    // Released as a plain message.
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        Self::ALL
            .iter()
            .copied()
            .find(|strategy| strategy.name() == name)
            .ok_or_else(|| {
                format!(
                    "unknown strategy `{name}`; the strategies are live, live-opt, avail and full"
                )
            })
    }
}
