//! One module per subcommand.

mod calc;

use std::process::ExitCode;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Run, query and rewrite programs in the paper's small language
    Calc(calc::Calc),
}

impl Command {
    /// An error is bad input or usage.
    pub fn execute(self) -> anyhow::Result<ExitCode> {
        match self {
            Self::Calc(command) => command.execute(),
        }
    }
}
