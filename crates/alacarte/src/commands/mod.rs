//! One module per subcommand.

mod calc;
mod map;
mod run;
mod verify;

use std::process::ExitCode;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Run a program, moving its hot functions into optimized code as they run
    Run(run::Run),
    /// Print the menu of OSR points, or one point's plan
    Map(map::Map),
    /// Fire every feasible point that a run reaches, and compare with an undisturbed run
    Verify(verify::Verify),
    /// Run, query and rewrite programs in the paper's small language
    Calc(calc::Calc),
}

impl Command {
    /// An error is bad input or usage.
    pub fn execute(self) -> anyhow::Result<ExitCode> {
        match self {
            Self::Run(command) => command.execute(),
            Self::Map(command) => command.execute(),
            Self::Verify(command) => command.execute(),
            Self::Calc(command) => command.execute(),
        }
    }
}
