//! Compiles this crate a second time, into an object file that needs no library.

use std::env;
use std::path::Path;
use std::process::Command;

fn main() {
    println!("cargo::rerun-if-changed=src");
    println!("cargo::rustc-check-cfg=cfg(standalone)");
    let variable = |name| env::var_os(name).expect("cargo sets it for build scripts");
    let status = Command::new(variable("RUSTC"))
        .args(["src/lib.rs", "--crate-name=alacarte_resident"])
        .args(["--edition=2024", "--cfg=standalone"])
        .args(["--crate-type=lib", "--emit=obj"])
        .args(["-Copt-level=2", "-Cpanic=abort", "-Ccodegen-units=1"])
        .args(["-Crelocation-model=static", "-Cforce-unwind-tables"])
        .arg("--target")
        .arg(variable("TARGET"))
        .arg("-o")
        .arg(Path::new(&variable("OUT_DIR")).join("resident.o"))
        .status();
    if !status.is_ok_and(|status| status.success()) {
        println!("cargo::error=rustc could not build the resident object");
    }
}
