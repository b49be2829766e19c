//! One module per subcommand.

mod calc;
mod map;

use std::process::ExitCode;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print the menu of OSR points, or one point's plan
    Map(map::Map),
    /// Run, query and rewrite programs in the paper's small language
    Calc(calc::Calc),
}

impl Command {
    /// An error is bad input or usage.
    pub fn execute(self) -> anyhow::Result<ExitCode> {
        match self {
            Self::Map(command) => command.execute(),
            Self::Calc(command) => command.execute(),
        }
    }
}
