//! Where things are on this machine. Cargo is asked, since its folders can be configured.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

use anyhow::{Context, Result};
use serde_json::Value;

use crate::tools;

/// A file or folder that is committed with this crate.
pub fn own(relative: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(relative)
}

/// The folder of one of the crates that `upstream/Cargo.toml` pins, fetched if need be.
pub fn upstream(package: &str) -> Result<PathBuf> {
    static METADATA: OnceLock<Value> = OnceLock::new();
    let packages = &metadata(&METADATA, "upstream/Cargo.toml", "--locked")?["packages"];
    let found = packages
        .as_array()
        .and_then(|all| all.iter().find(|entry| entry["name"] == package));
    let folder = found.and_then(|entry| Path::new(entry["manifest_path"].as_str()?).parent());
    Ok(folder
        .with_context(|| format!("cargo does not list the package {package}"))?
        .to_owned())
}

/// The workspace's target folder.
pub fn target_folder() -> Result<PathBuf> {
    static METADATA: OnceLock<Value> = OnceLock::new();
    let folder = metadata(&METADATA, "Cargo.toml", "--no-deps")?["target_directory"].as_str();
    Ok(folder.context("cargo names no target folder")?.into())
}

/// The entries of a folder, in an order that is the same on every machine.
pub fn files_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut files = fs::read_dir(folder)?
        .map(|entry| Ok(entry?.path()))
        .collect::<Result<Vec<_>>>()?;
    files.sort();
    Ok(files)
}

fn metadata<'a>(memo: &'a OnceLock<Value>, manifest: &str, option: &str) -> Result<&'a Value> {
    if let Some(known) = memo.get() {
        return Ok(known);
    }
    let json = tools::run(
        Command::new(env!("CARGO"))
            .args(["metadata", "--format-version=1", option, "--manifest-path"])
            .arg(own(manifest)),
    )?;
    let parsed = serde_json::from_slice(&json)?;
    Ok(memo.get_or_init(|| parsed))
}
