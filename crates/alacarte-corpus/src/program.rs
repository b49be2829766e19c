//! What each program of the corpus is made of.

use std::ffi::OsString;
use std::fmt;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::locations::{own, upstream};

/// A program of the corpus.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Program {
    Bzip2,
    Lua,
    Sqlite,
    /// Matrix products and a stencil, all in one call.
    NestedLoops,
    /// One loop in `main`, which only a transition can speed up.
    LongLoop,
    /// A merge sort whose comparator is chosen by the command line.
    ComparatorSort,
}

/// C files and the `-I` and `-D` flags they need. Link them with `-lm`.
#[derive(Clone, Debug, Hash)]
pub struct Sources {
    pub files: Vec<PathBuf>,
    pub flags: Vec<String>,
}

impl Program {
    pub const ALL: [Self; 6] = [
        Self::Bzip2,
        Self::Lua,
        Self::Sqlite,
        Self::NestedLoops,
        Self::LongLoop,
        Self::ComparatorSort,
    ];
    pub const APPLICATIONS: [Self; 3] = [Self::Bzip2, Self::Lua, Self::Sqlite];

    pub fn name(self) -> &'static str {
        match self {
            Self::Bzip2 => "bzip2",
            Self::Lua => "lua",
            Self::Sqlite => "sqlite",
            Self::NestedLoops => "nested_loops",
            Self::LongLoop => "long_loop",
            Self::ComparatorSort => "comparator_sort",
        }
    }

    /// The upstream library, if there is one, followed by our file with `main`.
    pub fn sources(self) -> Result<Sources> {
        let mut sources = match self {
            Self::Bzip2 => {
                let folder = upstream("bzip2-sys")?.join("bzip2-1.0.8");
                let units = "blocksort bzlib compress crctable decompress huffman randtable";
                let files = units
                    .split(' ')
                    .map(|unit| folder.join(format!("{unit}.c")));
                Sources::library(&folder, files.collect(), &[])
            }
            Self::Lua => {
                let folder = upstream("lua-src")?.join("lua-5.4.9");
                let mut files = files_in(&folder)?;
                files.retain(|file| file.extension().is_some_and(|ending| ending == "c"));
                // The last two keep the clock out of hashing and sorting, so that runs repeat.
                let definitions = [
                    "LUA_USE_POSIX",
                    "LUA_USE_JUMPTABLE=1",
                    "luai_makeseed(L)=0",
                    "l_randomizePivot()=0",
                ];
                Sources::library(&folder, files, &definitions)
            }
            Self::Sqlite => {
                let folder = upstream("libsqlite3-sys")?.join("sqlite3");
                Sources::library(&folder, vec![folder.join("sqlite3.c")], &[])
            }
            Self::NestedLoops | Self::LongLoop | Self::ComparatorSort => Sources {
                files: Vec::new(),
                flags: Vec::new(),
            },
        };
        sources.files.push(own(&format!("programs/{self}.c")));
        Ok(sources)
    }
}

impl fmt::Display for Program {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl Sources {
    /// The flags and then the files, as both clang and `alacarte` take them.
    pub fn arguments(&self) -> Vec<OsString> {
        let flags = self.flags.iter().map(OsString::from);
        flags.chain(self.files.iter().map(OsString::from)).collect()
    }

    fn library(folder: &Path, files: Vec<PathBuf>, definitions: &[&str]) -> Self {
        let mut flags = vec![format!("-I{}", folder.display())];
        flags.extend(definitions.iter().map(|text| format!("-D{text}")));
        Self { files, flags }
    }
}

/// The entries of a folder, in an order that is the same on every machine.
pub fn files_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut files = fs::read_dir(folder)?
        .map(|entry| Ok(entry?.path()))
        .collect::<Result<Vec<_>>>()?;
    files.sort();
    Ok(files)
}
