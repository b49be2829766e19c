//! Compiles the C++ shim against the LLVM that `llvm-sys` found.

use std::process::{Command, exit};
use std::{env, fs};

const REMEDY: &str = "alacarte needs LLVM 22: install llvm-22-dev and clang-22, \
    or set LLVM_SYS_221_PREFIX to the folder that holds bin/llvm-config";

fn main() {
    let ask = |question: &str| -> String {
        let config = env::var_os("DEP_LLVM_22_CONFIG_PATH");
        match config.map(|config| Command::new(config).arg(question).output()) {
            Some(Ok(output)) if output.status.success() => {
                String::from_utf8_lossy(&output.stdout).trim().to_owned()
            }
            _ => {
                println!("cargo::error={REMEDY}");
                exit(0)
            }
        }
    };
    println!("cargo::rerun-if-changed=shim");
    println!("cargo::rustc-env=ALACARTE_LLVM_BINDIR={}", ask("--bindir"));
    // Clippy links nothing, and the shim takes longer than all that it checks.
    if cfg!(clippy) {
        return;
    }
    let mut sources: Vec<_> = fs::read_dir("shim")
        .expect("the crate includes its shim")
        .filter_map(|entry| Some(entry.ok()?.path()))
        .filter(|path| path.extension().is_some_and(|extension| extension == "cpp"))
        .collect();
    sources.sort();
    let mut build = cc::Build::new();
    for flag in ask("--cxxflags")
        .split_whitespace()
        .filter(|flag| !flag.starts_with("-I"))
    {
        build.flag(flag);
    }
    if ask("--assertion-mode") == "OFF" {
        build.define("NDEBUG", None);
    }
    build
        .cpp(true)
        .flag(format!("-isystem{}", ask("--includedir")))
        .debug(false)
        .opt_level(1)
        .files(sources)
        .compile("alacarte_shim");
}
