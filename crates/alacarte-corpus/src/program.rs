//! What each program of the corpus is made of.

use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::build::{Level, Sources};
use crate::locations::{files_in, own, upstream};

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
        let mut sources = Sources::new(self.name(), own(&format!("programs/{self}.c")));
        sources.headers = vec![own("programs/driver.h"), own("programs/rounds.h")];
        match self {
            Self::Bzip2 => {
                let folder = upstream("bzip2-sys")?.join("bzip2-1.0.8");
                let units = "blocksort bzlib compress crctable decompress huffman randtable";
                let files = units
                    .split(' ')
                    .map(|unit| folder.join(format!("{unit}.c")));
                add_library(&mut sources, &folder, files);
            }
            Self::Lua => {
                let folder = upstream("lua-src")?.join("lua-5.4.9");
                let mut files = files_in(&folder)?;
                files.retain(|file| file.extension().is_some_and(|ending| ending == "c"));
                add_library(&mut sources, &folder, files);
                // The last two keep the clock out of hashing and sorting, so that runs repeat.
                let definitions = [
                    "-DLUA_USE_POSIX",
                    "-DLUA_USE_JUMPTABLE=1",
                    "-Dluai_makeseed(L)=0",
                    "-Dl_randomizePivot()=0",
                ];
                sources.flags.extend(definitions.map(String::from));
            }
            Self::Sqlite => {
                let folder = upstream("libsqlite3-sys")?.join("sqlite3");
                add_library(&mut sources, &folder, [folder.join("sqlite3.c")]);
            }
            Self::NestedLoops | Self::LongLoop | Self::ComparatorSort => {}
        }
        Ok(sources)
    }

    /// See [`Sources::bitcode`].
    pub fn bitcode(self, level: Level) -> Result<PathBuf> {
        self.sources()?.bitcode(level)
    }

    /// See [`Sources::native`].
    pub fn native(self, level: Level) -> Result<PathBuf> {
        self.sources()?.native(level)
    }
}

impl fmt::Display for Program {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(self.name())
    }
}

fn add_library(sources: &mut Sources, folder: &Path, files: impl IntoIterator<Item = PathBuf>) {
    sources.flags.push(format!("-I{}", folder.display()));
    sources.files.splice(..0, files);
}
