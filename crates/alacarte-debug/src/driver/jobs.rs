//! Asks clang which commands it would run, so that its options are interpreted by clang alone.

use std::ffi::{OsStr, OsString};
use std::io::{self, IsTerminal};
use std::os::unix::ffi::OsStringExt;
use std::path::Path;
use std::process::{Command, Stdio};

/// One command of clang's plan: a program and its arguments.
pub struct Job(Vec<OsString>);

pub struct Schedule {
    pub jobs: Vec<Job>,
    /// What the driver has to say about the command line, such as that an argument is unused.
    pub warnings: Vec<u8>,
}

/// The lines with which `-###` introduces itself, after the one that names the version.
const BANNER: [&str; 6] = [
    "Target: ",
    "Thread model: ",
    "InstalledDir: ",
    "Build config: ",
    "Configuration file: ",
    " (in-process)",
];

impl Schedule {
    /// `None` if clang rejects the command line. Intermediate files are placed in `scratch`.
    pub fn ask(mut command: Command, arguments: &[OsString], scratch: &Path) -> Option<Self> {
        prepare(command.arg("-###"), scratch);
        let output = command.args(arguments).output().ok()?;
        (output.status.success() && output.stdout.is_empty())
            .then(|| Self::parse(&output.stderr))?
    }

    pub fn parse(mut text: &[u8]) -> Option<Self> {
        let mut plan = Self {
            jobs: Vec::new(),
            warnings: Vec::new(),
        };
        while !text.is_empty() {
            if text.starts_with(b" \"") {
                plan.jobs.push(Job::parse(&mut text)?);
                continue;
            }
            let line = text.split_inclusive(|&byte| byte == b'\n').next()?;
            text = &text[line.len()..];
            let words = String::from_utf8_lossy(line);
            if !words.contains("clang version ") && !BANNER.iter().any(|b| words.starts_with(b)) {
                plan.warnings.extend(line);
            }
        }
        Some(plan)
    }
}

/// Sets up a run of clang's driver whose output is captured.
pub fn prepare(command: &mut Command, scratch: &Path) {
    command.env("TMPDIR", scratch).stdin(Stdio::null());
    if wants_color() {
        command.arg("-fcolor-diagnostics");
    }
}

/// Clang would look at the terminal itself, but it writes to a pipe.
fn wants_color() -> bool {
    let is_unset = |name| std::env::var_os(name).is_none_or(|value| value.is_empty());
    let is_dumb = is_unset("TERM") || std::env::var_os("TERM").is_some_and(|term| term == "dumb");
    io::stderr().is_terminal() && is_unset("NO_COLOR") && !is_dumb
}

impl Job {
    /// Reads one line of quoted words. A word may hold any byte, a newline included.
    fn parse(text: &mut &[u8]) -> Option<Self> {
        let mut words = Vec::new();
        while let Some(rest) = text.strip_prefix(b" \"") {
            let mut bytes = rest.iter();
            let mut word = Vec::new();
            loop {
                match *bytes.next()? {
                    b'"' => break,
                    b'\\' => word.push(*bytes.next()?),
                    byte => word.push(byte),
                }
            }
            words.push(OsString::from_vec(word));
            *text = bytes.as_slice();
        }
        *text = text.strip_prefix(b"\n")?;
        Some(Self(words))
    }

    pub fn without(&self, flags: &[&str]) -> Self {
        Self(
            self.0
                .iter()
                .filter(|&word| !flags.iter().any(|flag| word == flag))
                .cloned()
                .collect(),
        )
    }

    pub fn program(&self) -> &OsStr {
        &self.0[0]
    }

    pub fn arguments(&self) -> &[OsString] {
        &self.0[1..]
    }

    pub fn command(&self) -> Command {
        let mut command = Command::new(self.program());
        command.args(self.arguments());
        command
    }

    /// Whether clang compiles or assembles here, and so reports its own failure.
    pub fn is_clang(&self) -> bool {
        self.has("-cc1") || self.has("-cc1as")
    }

    pub fn has(&self, flag: &str) -> bool {
        self.arguments().iter().any(|argument| argument == flag)
    }

    /// The argument after each occurrence of `flag`.
    pub fn values(&self, flag: &str) -> impl Iterator<Item = &OsStr> {
        self.0
            .windows(2)
            .filter(move |pair| pair[0] == flag)
            .map(|pair| &*pair[1])
    }

    pub fn value(&self, flag: &str) -> Option<&str> {
        self.values(flag).last()?.to_str()
    }

    /// The rest of the last argument that starts with `prefix`.
    pub fn suffix(&self, prefix: &str) -> Option<&str> {
        self.arguments()
            .iter()
            .rev()
            .find_map(|argument| argument.to_str()?.strip_prefix(prefix))
    }

    pub fn input(&self) -> &OsStr {
        &self.0[self.0.len() - 1]
    }

    pub fn output(&self) -> Option<&Path> {
        self.values("-o").last().map(Path::new)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_are_unquoted_and_warnings_kept() {
        let text = b"Debian clang version 22\nTarget: x\nclang: warning: unused\n \"cc\" \"a \\\"b\\$\n\"\n";
        let plan = Schedule::parse(text).unwrap();
        assert_eq!(plan.warnings, b"clang: warning: unused\n");
        assert_eq!(plan.jobs[0].arguments(), ["a \"b$\n"]);
    }
}
