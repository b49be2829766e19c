//! Compiles C and C++ to bitcode with the clang that belongs to our LLVM.

use std::ffi::OsString;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{env, io, thread};

use crate::error::{Fault, LoadError, failure};

/// A file of C, C++, IR or bitcode.
#[derive(Clone, Debug)]
pub struct Unit {
    pub path: PathBuf,
    /// Passed to clang as they are.
    pub flags: Vec<OsString>,
    /// Where clang runs, if not here.
    pub folder: Option<PathBuf>,
    /// The value of `-x`.
    pub language: Option<OsString>,
    /// The symbols that the linker is told to `--wrap`.
    pub wrapped: Vec<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Flavor {
    /// The IR of `-O0`, as in the paper.
    #[default]
    Plain,
    /// The IR that `-O2` starts from, with alias tags and lifetimes, unless a unit has its own `-O`.
    ForSpeed,
}

/// `ALACARTE_CLANG` if it is set, else the clang beside LLVM, else one on the `PATH`.
pub fn find_clang() -> Result<PathBuf, LoadError> {
    let major = alacarte_ir::version().0;
    let beside_llvm = Path::new(alacarte_ir::TOOLS).join("clang");
    let candidates = match env::var_os("ALACARTE_CLANG") {
        Some(chosen) => vec![PathBuf::from(chosen)],
        None if beside_llvm.is_file() => return Ok(beside_llvm),
        None => vec![format!("clang-{major}").into(), "clang".into()],
    };
    let mut problem = format!("{} was not found", candidates[0].display());
    for clang in candidates {
        if let Ok(output) = Command::new(&clang)
            .arg("-dumpversion")
            .stdin(Stdio::null())
            .output()
        {
            let version = String::from_utf8_lossy(&output.stdout);
            if version.split('.').next() == Some(&major.to_string()) {
                return Ok(clang);
            }
            problem = format!("{} is version {}", clang.display(), version.trim());
        }
    }
    Err(LoadError::NoClang(major, problem))
}

impl Unit {
    pub fn new(path: &Path) -> Self {
        Self {
            path: path.to_owned(),
            flags: Vec::new(),
            folder: None,
            language: None,
            wrapped: Vec::new(),
        }
    }

    pub(super) fn is_source(&self) -> bool {
        match &self.language {
            Some(language) => language != "ir",
            None => self.is_cxx() || self.ends_in(&["c", "i"]),
        }
    }

    pub fn is_cxx(&self) -> bool {
        match &self.language {
            Some(language) => language.to_string_lossy().contains("++"),
            None => self.ends_in(&["cc", "cp", "cpp", "CPP", "cxx", "c++", "C", "ii"]),
        }
    }

    fn ends_in(&self, endings: &[&str]) -> bool {
        let own = self.path.extension();
        own.is_some_and(|own| endings.iter().any(|known| own == *known))
    }

    /// Returns the bitcode of each source, compiling as many at once as there are processors.
    pub(super) fn compile_all(
        sources: &[&Self],
        flavor: Flavor,
    ) -> Result<Vec<Vec<u8>>, LoadError> {
        if sources.is_empty() {
            return Ok(Vec::new());
        }
        let clang = find_clang()?;
        let results: Vec<OnceLock<_>> = sources.iter().map(|_| OnceLock::new()).collect();
        let next = AtomicUsize::new(0);
        let work = || {
            while let index = next.fetch_add(1, Ordering::Relaxed)
                && index < sources.len()
            {
                _ = results[index].set(sources[index].compile(&clang, flavor));
            }
        };
        let workers = thread::available_parallelism()
            .map_or(1, usize::from)
            .min(sources.len());
        thread::scope(|scope| {
            (1..workers).for_each(|_| drop(scope.spawn(work)));
            work();
        });
        results
            .into_iter()
            .filter_map(OnceLock::into_inner)
            .collect()
    }

    fn compile(&self, clang: &Path, flavor: Flavor) -> Result<Vec<u8>, LoadError> {
        let (mut command, mut source) = (Command::new(clang), self.path.clone());
        if let Some(folder) = &self.folder {
            command.current_dir(folder);
            source = std::path::absolute(&source).map_err(|cause| failure(&source, cause))?;
        }
        // The program's stderr is its own, so warnings are left out.
        command
            .args(["-c", "-emit-llvm", "-w", "-Qunused-arguments", "-o", "-"])
            .args(match flavor {
                Flavor::Plain => &["-O0", "-fno-discard-value-names"][..],
                Flavor::ForSpeed => &["-O2", "-Xclang", "-disable-llvm-passes"],
            });
        command.args(&self.flags);
        if let Some(language) = &self.language {
            command.arg("-x").arg(language);
        }
        // Clang would take a name that starts with one of these for an option.
        let is_ambiguous = source.as_os_str().as_encoded_bytes().starts_with(b"-")
            || source.to_string_lossy().starts_with('@');
        command.arg(if is_ambiguous {
            Path::new(".").join(source)
        } else {
            source
        });
        let output = command
            .stdin(Stdio::null())
            .output()
            .map_err(|cause| failure(clang, cause))?;
        if !output.status.success() {
            _ = io::stderr().write_all(&output.stderr);
            return Err(failure(&self.path, Fault::Rejected));
        }
        Ok(output.stdout)
    }
}
