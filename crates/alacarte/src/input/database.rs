//! Reads a `compile_commands.json`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use alacarte_load::{decode_text, read_file};
use anyhow::{Context, ensure};

use super::flags::Flag;

/// How one file is compiled.
pub struct Entry {
    pub file: PathBuf,
    pub folder: PathBuf,
    pub flags: Vec<Flag>,
}

#[derive(serde::Deserialize)]
struct Command {
    directory: PathBuf,
    file: PathBuf,
    arguments: Option<Vec<String>>,
    command: Option<String>,
}

/// A file that is listed twice is compiled as its first entry says.
pub fn read(path: &Path) -> anyhow::Result<Vec<Entry>> {
    let text = decode_text(&read_file(path)?);
    let parse = || {
        let commands: Vec<Command> =
            serde_json::from_slice(&text).context("this is not a compilation database")?;
        ensure!(!commands.is_empty(), "it lists no file");
        let home = std::path::absolute(path)?.with_file_name("");
        let mut entries: Vec<Entry> = Vec::new();
        for (number, command) in (1..).zip(commands) {
            let entry = command
                .entry(&home)
                .with_context(|| format!("entry {number}"))?;
            if entries.iter().all(|earlier| earlier.file != entry.file) {
                entries.push(entry);
            }
        }
        Ok(entries)
    };
    parse().with_context(|| path.display().to_string())
}

impl Command {
    fn entry(self, home: &Path) -> anyhow::Result<Entry> {
        let folder = home.join(self.directory);
        let file = folder.join(self.file);
        let file = file
            .canonicalize()
            .with_context(|| file.display().to_string())?;
        let words = match (self.arguments, self.command) {
            (Some(words), _) => words,
            (None, Some(line)) => shlex::split(&line).context("a quote is not closed")?,
            (None, None) => anyhow::bail!("it has neither `arguments` nor `command`"),
        };
        // The compiler comes first, perhaps after a wrapper such as ccache.
        let mut programs = words
            .iter()
            .take_while(|word| !word.starts_with(['-', '@']));
        let is_cxx = programs.any(|word| word.ends_with("++") || word.contains("++-"));
        let words = words.into_iter().map(OsString::from);
        let mut words = super::response::expand_response_files(words, &folder)?.into_iter();
        let mut flags = Vec::new();
        if is_cxx && file.extension().is_some_and(|ending| ending == "c") {
            flags.push(Flag::joined("-x", "c++".as_ref()));
        }
        while let Some(word) = words.next() {
            if word.as_encoded_bytes().starts_with(b"-") && word != "--" {
                flags.push(Flag::new(word, &mut words));
            }
        }
        Ok(Entry {
            file,
            folder,
            flags,
        })
    }
}
