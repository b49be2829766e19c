//! Calls the system's linker.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use alacarte_ir::{self as ir, Linkage, ModuleRef};
use alacarte_llvm::Level;
use alacarte_load::find_clang;

use crate::{Error, Setup};

/// How to link one program.
#[derive(Clone)]
pub struct Link {
    clang: PathBuf,
    before: Vec<OsString>,
    after: Vec<OsString>,
    /// Reading the C++ library doubles the time of a link, so a C program goes without.
    is_cxx: bool,
    /// What the program needs from elsewhere, each with a function that uses it.
    needs: Vec<(String, Option<String>)>,
    /// Whether the image and the system's shared libraries are all there is to link.
    is_plain: bool,
    rust_library: Option<PathBuf>,
}

pub(super) struct Running {
    child: Child,
    link: Link,
    driver: Driver,
    own: Vec<OsString>,
}

/// The program that knows the linker's command line.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Driver {
    /// `cc` with gold, which reads the system's libraries in half the time of GNU ld. It gets only those
    /// links in which the user has no say.
    Gold,
    /// Starting clang takes longer than the link itself, so `cc` does those that it surely does alike.
    System,
    Clang,
    ClangCxx,
}

impl Link {
    pub fn new(module: ModuleRef, setup: &Setup) -> Result<Self, Error> {
        let is_partial = module.functions().any(ir::Value::is_unread);
        let is_needed = |global: &ir::Value| {
            global.is_declaration()
                && (is_partial || global.is_used())
                && !global.is_intrinsic()
                && global.linkage() != Linkage::LLVMExternalWeakLinkage
        };
        let describe = |global: ir::Value| {
            let user = global.users().find_map(ir::Value::owner);
            (global.name(), user.map(ir::Value::name))
        };
        let globals = module.functions().chain(module.variables());
        let needs: Vec<_> = globals.filter(is_needed).map(describe).collect();
        let names = || needs.iter().map(|(name, _)| name.as_str());
        let is_rust = names().any(is_rust_symbol);
        let rust_library = is_rust.then(rust_standard_library).flatten();
        let mut after = setup.link_arguments.clone();
        after.extend(rust_library.iter().map(OsString::from));
        // A library that the loader would find needs no `-L`.
        let names_library = after.iter().any(|word| word.as_bytes().starts_with(b"-l"));
        let search_path = std::env::var_os("LD_LIBRARY_PATH").filter(|_| names_library);
        for folder in std::env::split_paths(&search_path.unwrap_or_default()).filter(|f| f.is_dir())
        {
            after.push(["-L".as_ref(), folder.as_os_str()].into_iter().collect());
        }
        let words = setup.earlier_objects.iter().chain(&after);
        let folders: Vec<PathBuf> = words.filter_map(|word| library_folder(word)).collect();
        for folder in folders {
            after.extend(["-Xlinker", "-rpath", "-Xlinker"].map(OsString::from));
            after.push(folder.into());
        }
        // LLVM may add calls to these two, which the image refers to only weakly.
        after.extend(["-Wl,--no-as-needed", "-lm", "-lgcc_s"].map(OsString::from));
        Ok(Self {
            clang: find_clang().map_err(|cause| Error::Usage(cause.to_string()))?,
            before: setup.earlier_objects.clone(),
            after,
            is_cxx: !is_rust && names().any(is_cxx_symbol),
            is_plain: !is_rust
                && setup.earlier_objects.is_empty()
                && setup
                    .link_arguments
                    .iter()
                    .all(|word| is_system_library(word) || is_for_compiling(word)),
            needs,
            rust_library,
        })
    }

    /// Builds the program from its bitcode as clang would, with no part of the JIT.
    pub fn build_natively(
        &self,
        bitcode: &Path,
        output: &Path,
        level: Option<Level>,
    ) -> Result<(), Error> {
        let build = |level: &str| {
            let own = [level.as_ref(), bitcode.as_os_str(), "-o".as_ref()];
            let own = own.into_iter().chain([output.as_os_str()]);
            let driver = if self.is_cxx {
                Driver::ClangCxx
            } else {
                Driver::Clang
            };
            self.spawn(driver, own.map(OsString::from).collect())?
                .finish()
        };
        if let Some(level) = level {
            return build(&format!("-{level}"));
        }
        // An `inline` function of C that has no external definition links only once it is inlined.
        build("-O0").or_else(|_| build("-O2"))
    }

    pub(super) fn start(&self, objects: &[PathBuf], output: &Path) -> Result<Running, Error> {
        let mut link = self.clone();
        link.after.push("-no-pie".into());
        let mut own: Vec<OsString> = objects.iter().map(OsString::from).collect();
        own.extend(["-o".into(), output.into()]);
        let means_more = |word: &OsString| {
            let word = word.as_bytes();
            word.starts_with(b"-f")
                || word.starts_with(b"--")
                || word.ends_with(b".s")
                || word.ends_with(b".S")
        };
        let driver = match link.is_plain && is_on_path("ld.gold") {
            true => Driver::Gold,
            false => Driver::System,
        };
        let quick = (!link.after.iter().any(means_more)).then(|| link.spawn(driver, own.clone()));
        match quick {
            Some(Ok(running)) => Ok(running),
            _ if link.is_cxx => link.spawn(Driver::ClangCxx, own),
            _ => link.spawn(Driver::Clang, own),
        }
    }

    fn spawn(&self, driver: Driver, own: Vec<OsString>) -> Result<Running, Error> {
        let (program, flags): (&Path, &[&str]) = match driver {
            Driver::Gold => ("cc".as_ref(), &["-fno-use-linker-plugin", "-fuse-ld=gold"]),
            Driver::System => ("cc".as_ref(), &["-fno-use-linker-plugin"]),
            Driver::Clang => (&self.clang, &["-Qunused-arguments"]),
            Driver::ClangCxx => (&self.clang, &["--driver-mode=g++", "-Qunused-arguments"]),
        };
        let mut command = Command::new(program);
        command
            .args(flags)
            .args(["-w", "-Wl,--no-demangle,--no-as-needed"]);
        command.args(&self.before).args(&own).args(&self.after);
        command.args(
            (matches!(driver, Driver::Gold | Driver::System) && self.is_cxx).then_some("-lstdc++"),
        );
        command.stdin(Stdio::null()).stdout(Stdio::null());
        let child = command.env("LC_ALL", "C").stderr(Stdio::piped()).spawn();
        let failed = |cause| Error::Usage(format!("{}: {cause}", program.display()));
        Ok(Running {
            child: child.map_err(failed)?,
            link: self.clone(),
            driver,
            own,
        })
    }

    fn explain(&self, complaints: &str) -> Error {
        let lines = complaints.lines().filter(|line| line.contains("undefined"));
        let endings =
            lines.filter_map(|line| line.trim_end_matches('\'').rsplit([' ', '`', '\'']).next());
        let undefined: Vec<&str> = endings.collect();
        let is_missing = |(name, _): &&(String, _)| undefined.contains(&name.as_str());
        let missing: Vec<_> = self.needs.iter().filter(is_missing).collect();
        if undefined.contains(&"main") {
            return Error::NoMain;
        } else if let Some((name, _)) = missing.iter().find(|(name, _)| is_rust_symbol(name)) {
            return Error::Link(self.explain_missing_rust_symbol(name));
        } else if missing.is_empty() {
            let is_news = |line: &&str| !line.contains("linker command failed");
            let lines: Vec<_> = complaints.lines().filter(is_news).collect();
            return Error::Link(lines.join("\n"));
        }
        let describe = |(name, user): &&(String, Option<String>)| match user {
            Some(user) => format!("`{name}` (used in `{user}`)"),
            None => format!("`{name}`"),
        };
        let mut names: Vec<String> = missing.iter().take(8).map(describe).collect();
        if missing.len() > names.len() {
            names.push(format!("and {} more", missing.len() - names.len()));
        }
        Error::Unresolved(names.join(", "))
    }

    fn explain_missing_rust_symbol(&self, name: &str) -> String {
        let advice = "set RUSTC to the rustc that made the bitcode";
        match &self.rust_library {
            Some(library) => format!(
                "unresolved symbol `{name}` is not in {}; {advice}, and pass the bitcode of every other crate too",
                library.display()
            ),
            None => format!("no Rust toolchain was found to supply `{name}`; {advice}"),
        }
    }
}

impl Running {
    pub fn finish(self) -> Result<(), Error> {
        let output = self.child.wait_with_output()?;
        let complaints = String::from_utf8_lossy(&output.stderr);
        if output.status.success() {
            Ok(())
        } else if self.driver != Driver::ClangCxx {
            // An object file may need the C++ library, or a flag be clang's own.
            self.link.spawn(Driver::ClangCxx, self.own)?.finish()
        } else {
            Err(self.link.explain(&complaints))
        }
    }
}

/// Whether `word` names one of the shared libraries that every system has.
pub(crate) fn is_system_library(word: &OsStr) -> bool {
    const NAMES: [&str; 7] = ["c", "dl", "m", "pthread", "rt", "stdc++", "util"];
    let name = word.to_str().and_then(|word| word.strip_prefix("-l"));
    name.is_some_and(|name| NAMES.contains(&name))
}

fn is_for_compiling(word: &OsStr) -> bool {
    let starts = |start: &&str| word.as_bytes().starts_with(start.as_bytes());
    ["-D", "-I", "-O", "-U", "-pthread", "-std="]
        .iter()
        .any(starts)
}

fn is_on_path(program: &str) -> bool {
    let folders = std::env::var_os("PATH").unwrap_or_default();
    std::env::split_paths(&folders).any(|folder| folder.join(program).is_file())
}

/// The loader is to find each library where the linker did.
fn library_folder(word: &OsStr) -> Option<PathBuf> {
    let folder = match word.as_bytes().strip_prefix(b"-L") {
        Some(folder) => Path::new(OsStr::from_bytes(folder)),
        None => {
            let name = Path::new(word).file_name()?.to_string_lossy();
            let is_library = name.ends_with(".so") || name.contains(".so.");
            Path::new(word).parent().filter(|_| is_library)?
        }
    };
    Path::new(".").join(folder).canonicalize().ok()
}

fn is_cxx_symbol(name: &str) -> bool {
    name.starts_with("_Z") || name.starts_with("__gxx_")
}

fn is_rust_symbol(name: &str) -> bool {
    let has_hash = name.len() > 20 && name.as_bytes()[name.len() - 20..].starts_with(b"17h");
    name.starts_with("_R") || name == "rust_eh_personality" || name.starts_with("_ZN") && has_hash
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
