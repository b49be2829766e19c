//! `alacarte shell`: the workbench.

mod editor;
mod grammar;
mod session;
mod show;

use std::io::{IsTerminal, stdin};
use std::path::PathBuf;
use std::process::ExitCode;

use session::Session;

#[derive(clap::Args)]
#[command(after_help = "\
A command that fails never ends the shell, but it makes a script's exit status 2.

Examples:
  alacarte shell                    type `help` for the commands
  alacarte shell experiment.osr
  printf 'load sum.c\\ncall sum 100\\n' | alacarte shell")]
pub struct Shell {
    /// A file of commands, one a line. Without it they are read from the standard input
    script: Option<PathBuf>,
}

impl Shell {
    pub fn execute(self) -> anyhow::Result<ExitCode> {
        let mut session = Session::default();
        match self.script {
            Some(script) => session.source(&script)?,
            None if stdin().is_terminal() => {
                return editor::interact(session).map(|()| ExitCode::SUCCESS);
            }
            None => session.run_script("<stdin>", stdin().lock())?,
        }
        Ok(ExitCode::from(if session.has_failed {
            crate::output::BAD_INPUT
        } else {
            0
        }))
    }
}
