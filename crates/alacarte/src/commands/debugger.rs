//! `alacarte gdb` and `alacarte lldb`.

use std::ffi::OsString;
use std::io::{ErrorKind, Write};
use std::os::unix::process::CommandExt;
use std::process::{Command, ExitCode};

use alacarte_deopt::Debugger;
use anyhow::{Context, Result, bail};

/// Every argument is the debugger's, `--help` and `--version` included.
#[derive(clap::Args)]
#[command(
    disable_help_flag = true,
    after_help = "\
Examples:
  alacarte gdb --args ./server --port 8080
  alacarte lldb -p 4711"
)]
pub struct Start {
    /// The debugger's arguments, or just `--print-script` to print the script for an init file or an IDE.
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    arguments: Vec<OsString>,
}

impl Start {
    pub fn execute(self, debugger: Debugger) -> Result<ExitCode> {
        if self.arguments == [Debugger::PRINT] {
            std::io::stdout().write_all(debugger.script().as_bytes())?;
            return Ok(ExitCode::SUCCESS);
        }
        let own = std::env::current_exe().context("cannot find the path of alacarte itself")?;
        for program in debugger.programs() {
            let mut command = Command::new(program);
            let error = (command.args(debugger.loading(&own)).args(&self.arguments)).exec();
            if error.kind() != ErrorKind::NotFound {
                return Err(error).with_context(|| format!("cannot run {program}"));
            }
        }
        bail!("{} is not on the PATH", debugger.programs().join(" or "))
    }
}
