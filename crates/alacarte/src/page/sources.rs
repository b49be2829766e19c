//! The source lines that debug information names.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use alacarte_ir as ir;
use alacarte_load::{decode_text, read_file};

use super::Section;

/// Generated code can have very long lines.
const LONGEST_LINE: usize = 400;

/// The lines of each file that was asked for. One that cannot be read has none.
#[derive(Default)]
pub struct Sources(HashMap<PathBuf, Vec<String>>);

impl Sources {
    /// The place of `instruction` in the source, with that line if the file is still there.
    pub fn quote(&mut self, instruction: ir::Value) -> Option<Section> {
        let (file, line) = instruction.source_line()?;
        let path = Path::new(&instruction.source_folder()).join(&file);
        let lines = self
            .0
            .entry(path)
            .or_insert_with_key(|path| read_lines(path));
        let name = Path::new(&file).file_name()?.display();
        Some(Section::lines(
            format!("{name}:{line}"),
            lines.get(line as usize - 1),
        ))
    }
}

fn read_lines(path: &Path) -> Vec<String> {
    // Reading a terminal or a pipe would wait for ever.
    let bytes = path.is_file().then(|| read_file(path).ok()).flatten();
    let text = decode_text(&bytes.unwrap_or_default());
    let shorten = |line: &str| line.trim().chars().take(LONGEST_LINE).collect();
    String::from_utf8_lossy(&text)
        .lines()
        .map(shorten)
        .collect()
}
