//! `alacarte cc` and `alacarte c++`.

use std::ffi::OsString;
use std::process::ExitCode;

use alacarte_debug::{Language, stand_in};

/// Every argument is clang's, `--help` and `--version` included.
#[derive(clap::Args)]
#[command(
    disable_help_flag = true,
    after_help = "\
Examples:
  alacarte cc -O2 -g main.c -o main
  alacarte cc -O2 -g --deopt main.c -o main && alacarte gdb main
  make CC='alacarte cc' CXX='alacarte c++'"
)]
pub struct Cc {
    /// Clang's arguments, and either `--deopt` for frames that `alacarte gdb` can deoptimize, or
    /// `--keep=none` to leave the machine code as clang makes it.
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    arguments: Vec<OsString>,
}

impl Cc {
    pub fn execute(self, language: Language) -> anyhow::Result<ExitCode> {
        stand_in(language, self.arguments)
    }
}
