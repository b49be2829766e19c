//! Finds the symbols that the program leaves undefined.
//!
//! Only the libraries that a native link would use are searched. This process also holds LLVM and
//! all that it needs, and a symbol from there must not hide a missing `-l`.

use std::ffi::{CStr, CString, OsStr, c_char, c_void};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use alacarte_llvm::ir::{self, Linkage, Linker, ModuleRef};

use crate::runtime::Jit;
use crate::{Error, Setup, process};

pub(crate) struct Libraries {
    /// Those of `-l` first, then the defaults.
    handles: Vec<usize>,
    named: usize,
    archives: Vec<PathBuf>,
}

const DEFAULTS: [&str; 4] = ["libstdc++.so.6", "libm.so.6", "libgcc_s.so.1", "libc.so.6"];
/// What `-l` may name that is among the defaults, or has become part of the C library.
const BUILT_IN: [&str; 9] = [
    "c", "m", "stdc++", "gcc", "gcc_s", "pthread", "dl", "rt", "util",
];

impl Libraries {
    pub(super) fn open(setup: &Setup, module: ModuleRef) -> Result<Self, Error> {
        let mut libraries = Self {
            handles: Vec::new(),
            named: 0,
            archives: Vec::new(),
        };
        for name in setup
            .libraries
            .iter()
            .filter(|name| !BUILT_IN.iter().any(|built_in| name == built_in))
        {
            let failed = |cause| Error::Library {
                name: name.to_string_lossy().into_owned(),
                cause,
            };
            let path = locate(name, &setup.library_folders);
            if path.extension().is_some_and(|extension| extension == "a") {
                libraries.archives.push(path);
            } else {
                libraries.handles.push(open(&path).map_err(failed)?);
            }
        }
        libraries.named = libraries.handles.len();
        let is_rust = |function: ir::Value| {
            function.is_declaration() && is_rust_symbol(&function.name_bytes())
        };
        if module.functions().any(is_rust) {
            libraries
                .handles
                .extend(rust_standard_library().and_then(|path| open(&path).ok()));
        }
        libraries.handles.extend(
            DEFAULTS
                .iter()
                .filter_map(|name| open(Path::new(name)).ok()),
        );
        Ok(libraries)
    }

    pub(super) fn find(&self, name: &[u8]) -> Option<u64> {
        let name = CString::new(name).ok()?;
        self.handles.iter().find_map(|&handle| {
            // SAFETY: the handle is open, and the names are C strings. The second lookup finds
            // `__cpu_model`, which shared libgcc exports only under an old version.
            let address = unsafe {
                match libc::dlsym(handle as *mut c_void, name.as_ptr()) {
                    found if found.is_null() && name.to_bytes().starts_with(b"__cpu_") => {
                        libc::dlvsym(handle as *mut c_void, name.as_ptr(), c"GCC_4.8.0".as_ptr())
                    }
                    found => found,
                }
            };
            (!address.is_null()).then_some(address as u64)
        })
    }

    /// Adds to `symbols` what `module` declares, and returns the used declarations that no shared
    /// library has.
    pub(super) fn resolve(
        &self,
        module: ModuleRef,
        is_ours: impl Fn(ir::Value) -> bool,
        symbols: &mut Vec<(Vec<u8>, u64)>,
    ) -> Vec<ir::Value> {
        let replacements = process::replacements();
        let mut missing = Vec::new();
        for global in module.functions().chain(module.variables()) {
            if !global.is_declaration()
                || global.is_intrinsic()
                || !global.is_used()
                || is_ours(global)
            {
                continue;
            }
            let name = global.name_bytes();
            let replaced = replacements
                .iter()
                .find(|(known, _)| known.as_bytes() == name);
            let is_weak = global.linkage() == Linkage::LLVMExternalWeakLinkage;
            match replaced
                .map(|&(_, address)| address as u64)
                .or_else(|| self.find(&name))
            {
                Some(address) => symbols.push((name, address)),
                None if is_weak => symbols.push((name, 0)),
                None => missing.push(global),
            }
        }
        // SAFETY: this only clears the message of a failed lookup, which the program could see.
        unsafe { libc::dlerror() };
        missing
    }

    /// Fails unless a static library or the module's own assembly defines each of `missing`.
    pub(super) fn check(
        &self,
        linker: &Linker,
        module: ModuleRef,
        mut missing: Vec<ir::Value>,
    ) -> Result<(), Error> {
        for archive in &self.archives {
            let failed = |cause| Error::Library {
                name: archive.display().to_string(),
                cause,
            };
            linker
                .add_archive(archive.as_os_str().as_bytes())
                .map_err(failed)?;
        }
        if !self.archives.is_empty() || !module.assembly().is_empty() {
            missing.retain(|global| linker.lookup(global.name_bytes()).is_err());
        }
        if let Some(global) = missing
            .iter()
            .find(|global| is_rust_symbol(&global.name_bytes()))
        {
            return Err(Error::Library {
                name: "std".to_owned(),
                cause: explain_missing_rust_symbol(&global.name()),
            });
        }
        let describe = |global: &ir::Value| match global.users().find_map(ir::Value::owner) {
            Some(user) => format!("`{}` (used in `{}`)", global.name(), user.name()),
            None => format!("`{}`", global.name()),
        };
        let mut names: Vec<String> = missing.iter().take(8).map(describe).collect();
        if missing.len() > names.len() {
            names.push(format!("and {} more", missing.len() - names.len()));
        }
        if names.is_empty() {
            Ok(())
        } else {
            Err(Error::Unresolved(names.join(", ")))
        }
    }

    /// Runs the destructors of the libraries that `-l` named.
    pub fn close(&self) {
        for &handle in self.handles[..self.named].iter().rev() {
            // SAFETY: the handle is open, and the program has ended.
            unsafe { libc::dlclose(handle as *mut c_void) };
        }
    }
}

/// The address of a library's thread-local variable in the calling thread.
pub(super) extern "C" fn thread_local_address(name: *const c_char) -> u64 {
    // SAFETY: generated code passes a constant C string.
    let name = unsafe { CStr::from_ptr(name) };
    let found = Jit::get().startup.libraries.find(name.to_bytes());
    found.unwrap_or_else(|| {
        process::fail(&Error::Unresolved(format!("`{}`", name.to_string_lossy())).to_string())
    })
}

/// Like a linker: each `-L` folder in turn, shared before static, and then the system's folders.
fn locate(name: &OsStr, folders: &[PathBuf]) -> PathBuf {
    let file = |suffix: &[u8]| match name.as_bytes().strip_prefix(b":") {
        Some(exact) => PathBuf::from(OsStr::from_bytes(exact)),
        None => PathBuf::from(OsStr::from_bytes(
            &[b"lib", name.as_bytes(), suffix].concat(),
        )),
    };
    let in_folders = folders
        .iter()
        .flat_map(|folder| [folder.join(file(b".so")), folder.join(file(b".a"))]);
    let found = in_folders.into_iter().find(|path| path.is_file());
    found
        .and_then(|path| std::path::absolute(path).ok())
        .unwrap_or_else(|| {
            let shared = file(b".so");
            if open(&shared).is_ok() {
                shared
            } else {
                ask_clang(&shared)
                    .or_else(|| ask_clang(&file(b".a")))
                    .unwrap_or(shared)
            }
        })
}

/// The compiler has folders that the dynamic linker does not know, such as the one of libatomic.
fn ask_clang(file: &Path) -> Option<PathBuf> {
    let mut question = std::ffi::OsString::from("-print-file-name=");
    question.push(file);
    let answer = Command::new(alacarte_llvm::internal::find_clang().ok()?)
        .arg(question)
        .output()
        .ok()?;
    Some(PathBuf::from(OsStr::from_bytes(
        answer.stdout.trim_ascii_end(),
    )))
    .filter(|path| path.is_absolute())
}

fn open(path: &Path) -> Result<usize, String> {
    let path = CString::new(path.as_os_str().as_bytes()).map_err(|cause| cause.to_string())?;
    // SAFETY: the path is a C string, and `dlerror` returns one after a failure.
    unsafe {
        let handle = libc::dlopen(path.as_ptr(), libc::RTLD_LAZY | libc::RTLD_GLOBAL);
        if handle.is_null() {
            Err(CStr::from_ptr(libc::dlerror())
                .to_string_lossy()
                .into_owned())
        } else {
            Ok(handle as usize)
        }
    }
}

fn is_rust_symbol(name: &[u8]) -> bool {
    let has_hash = name.len() > 20 && name[name.len() - 20..].starts_with(b"17h");
    name.starts_with(b"_R")
        || name == b"rust_eh_personality"
        || name.starts_with(b"_ZN") && has_hash
}

fn explain_missing_rust_symbol(name: &str) -> String {
    let advice = "set RUSTC to the rustc that made the bitcode";
    match rust_standard_library() {
        Some(library) => format!(
            "unresolved symbol `{name}` is not in {}; {advice}, and pass the bitcode of every other crate too",
            library.display()
        ),
        None => format!("no Rust toolchain was found to supply `{name}`; {advice}"),
    }
}

/// Bitcode from rustc calls into the standard library of the toolchain that made it.
fn rust_standard_library() -> Option<PathBuf> {
    let rustc = std::env::var_os("RUSTC").unwrap_or_else(|| "rustc".into());
    let answer = Command::new(rustc)
        .args(["--print", "target-libdir"])
        .output()
        .ok()?;
    let files = std::fs::read_dir(OsStr::from_bytes(answer.stdout.trim_ascii_end())).ok()?;
    let is_std = |name: &[u8]| name.starts_with(b"libstd-") && name.ends_with(b".so");
    files
        .flatten()
        .find(|file| is_std(file.file_name().as_bytes()))
        .map(|file| file.path())
}
