//! Says, in one line, when a file is not compiled as the user has asked.

use std::ffi::{OsStr, OsString};

use crate::compile::{Failure, Mode};

#[derive(Clone, Copy)]
pub struct Notices {
    are_wanted: bool,
    /// What a file gets from alacarte.
    benefit: &'static str,
}

impl Notices {
    pub fn new(mode: Mode, arguments: &[OsString]) -> Self {
        Self {
            are_wanted: !arguments.iter().any(|word| word == "-w"),
            benefit: match mode {
                Mode::Deopt => "--deopt",
                Mode::KeepAll | Mode::KeepNone => "the recovery of variables",
            },
        }
    }

    pub fn fall_back(self, file: &OsStr, failure: &Failure) {
        let (cause, blame) = match failure {
            Failure::Complaint(cause) => (cause, ""),
            Failure::Internal(cause) => (cause, " (this is a fault of alacarte's)"),
        };
        let (cause, benefit) = (cause.lines().next().unwrap_or_default(), self.benefit);
        self.say(
            file,
            &format!("by plain clang, without {benefit}: {cause}{blame}"),
        );
    }

    pub fn turn_lto_off(self, file: &OsStr) {
        self.say(
            file,
            &format!(
                "without link-time optimization, which would defeat {}",
                self.benefit
            ),
        );
    }

    fn say(self, file: &OsStr, how: &str) {
        if self.are_wanted {
            eprintln!("alacarte: warning: {} is compiled {how}", file.display());
        }
    }
}
