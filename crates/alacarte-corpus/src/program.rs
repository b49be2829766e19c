//! What each program of the corpus is made of.

use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::Level;
use crate::build::Sources;
use crate::locations::{files_in, own, upstream};

/// A program of the corpus.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Program {
    Bzip2,
    Lua,
    Sqlite,
    /// nlohmann's library, in C++ with exceptions.
    Json,
    /// Linear algebra in C++ templates.
    Eigen,
    /// Matrix products and a stencil, all in one call.
    NestedLoops,
    /// One loop in `main`, which only a transition can speed up.
    LongLoop,
    /// A merge sort whose comparator is chosen by the command line.
    ComparatorSort,
}

impl Program {
    pub const ALL: [Self; 8] = [
        Self::Bzip2,
        Self::Lua,
        Self::Sqlite,
        Self::Json,
        Self::Eigen,
        Self::NestedLoops,
        Self::LongLoop,
        Self::ComparatorSort,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Bzip2 => "bzip2",
            Self::Lua => "lua",
            Self::Sqlite => "sqlite",
            Self::Json => "json",
            Self::Eigen => "eigen",
            Self::NestedLoops => "nested_loops",
            Self::LongLoop => "long_loop",
            Self::ComparatorSort => "comparator_sort",
        }
    }

    pub fn is_cxx(self) -> bool {
        matches!(self, Self::Json | Self::Eigen)
    }

    /// The upstream library, if there is one, followed by our file with `main`.
    pub fn sources(self) -> Result<Sources> {
        let ending = if self.is_cxx() { "cpp" } else { "c" };
        let mut sources = Sources::new(self.name(), own(&format!("programs/{self}.{ending}")));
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
            // Where Debian's `libeigen3-dev` puts it.
            Self::Eigen => sources.flags.push("-I/usr/include/eigen3".to_owned()),
            Self::Json | Self::NestedLoops | Self::LongLoop | Self::ComparatorSort => {}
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
