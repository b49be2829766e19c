//! The programs that a name on the command line stands for.

use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};

use alacarte_corpus::{Program, Sources, Workload, files_in};
use anyhow::{Context, Result, ensure};

const ENDINGS: [&str; 4] = ["c", "cc", "cpp", "cxx"];
const LARGE_PAIRS: usize = 5000;

/// A program with the arguments for its run under a debugger and for its timed runs.
pub struct Subject {
    pub sources: Sources,
    pub short: Vec<String>,
    pub long: Vec<String>,
    /// Holds its builds and the lists of differences.
    pub folder: PathBuf,
}

pub fn output_folder() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("debugging")
}

impl Subject {
    pub fn named(name: &str) -> Result<Vec<Self>> {
        if let Some(program) = Program::ALL.into_iter().find(|own| own.name() == name) {
            return Ok(vec![Self {
                short: program.arguments(Workload::Short),
                long: program.arguments(Workload::Long),
                ..Self::new(program.sources()?)?
            }]);
        }
        let pairs = name.strip_prefix("large-").and_then(|n| n.parse().ok());
        if let Some(pairs) = pairs.or((name == "large").then_some(LARGE_PAIRS)) {
            return Ok(vec![Self::large(name, pairs)?]);
        }
        let path = fs::canonicalize(name)
            .with_context(|| format!("{name} is no program of the corpus, file or folder"))?;
        let mut files = if path.is_dir() {
            files_in(&path)?
        } else {
            vec![path]
        };
        files.retain(|file| {
            ENDINGS
                .iter()
                .any(|own| file.extension() == Some(own.as_ref()))
        });
        ensure!(!files.is_empty(), "{name} names no C or C++ file");
        let subject = |file: &PathBuf| {
            // `sort.c` and `sort.cpp` must not share a folder.
            let namesakes = files
                .iter()
                .filter(|own| own.file_stem() == file.file_stem());
            let name = match namesakes.count() {
                1 => file.file_stem(),
                _ => file.file_name(),
            };
            let name = name.unwrap_or_default().to_string_lossy();
            Self::new(Sources::new(&name, file.clone()))
        };
        files.iter().map(subject).collect()
    }

    fn new(sources: Sources) -> Result<Self> {
        let folder = output_folder().join(&sources.name);
        fs::create_dir_all(&folder)?;
        Ok(Self {
            sources,
            short: Vec::new(),
            long: Vec::new(),
            folder,
        })
    }

    /// One function in which each pair of lines adds a variable, a branch and a call.
    fn large(name: &str, pairs: usize) -> Result<Self> {
        let mut body = String::new();
        for i in 0..pairs {
            writeln!(body, "  int v{i} = p[{i}] + s;")?;
            writeln!(body, "  if (v{i} > a) s += out(v{i});")?;
        }
        let file = output_folder().join(name).join("large.c");
        let subject = Self {
            short: vec!["1".into()],
            long: vec![(100_000_000 / pairs.max(1)).to_string()],
            ..Self::new(Sources::new(name, file.clone()))?
        };
        let text = include_str!("large.c.in").replace("@PAIRS@", &pairs.to_string());
        fs::write(file, text.replace("@BODY@\n", &body))?;
        Ok(subject)
    }
}
