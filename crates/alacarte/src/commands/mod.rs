//! One module per subcommand.

use std::process::ExitCode;

#[derive(clap::Subcommand)]
pub enum Command {}

impl Command {
    /// An error is bad input or usage.
    pub fn execute(self) -> anyhow::Result<ExitCode> {
        match self {}
    }
}
