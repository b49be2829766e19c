//! `alacarte completions`: tab completion for the user's shell.

use std::io::{Write, stdout};
use std::process::ExitCode;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  source <(alacarte completions bash)
  alacarte completions zsh > ~/.zfunc/_alacarte
  alacarte completions fish > ~/.config/fish/completions/alacarte.fish")]
pub struct Completions {
    /// The shell that will read the script
    shell: clap_complete::Shell,
}

impl Completions {
    pub fn execute(self, mut commands: clap::Command) -> anyhow::Result<ExitCode> {
        // The generator panics if it cannot write.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut commands, "alacarte", &mut script);
        stdout().write_all(&script)?;
        Ok(ExitCode::SUCCESS)
    }
}
