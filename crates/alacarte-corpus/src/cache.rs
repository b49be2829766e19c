//! Build products that are made once and shared by tests running in parallel.

use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::locations;

/// The file `name` as `make` writes it, remade only when `inputs` differ from every earlier call's.
///
/// `make` is given a file in an empty folder that it may use for intermediate files. The product is
/// renamed into place, so an interrupted build leaves nothing that passes for a finished one.
pub fn cached(
    name: &str,
    inputs: impl Hash,
    make: impl FnOnce(&Path) -> Result<()>,
) -> Result<PathBuf> {
    let mut hasher = DefaultHasher::new();
    inputs.hash(&mut hasher);
    let folder =
        locations::target_folder()?.join(format!("corpus/{name}-{:016x}", hasher.finish()));
    fs::create_dir_all(&folder)?;

    let lock = File::create(folder.join("lock"))?;
    lock.lock()?;
    let product = folder.join(name);
    if !product.exists() {
        let scratch = folder.join("scratch");
        if scratch.exists() {
            fs::remove_dir_all(&scratch)?;
        }
        fs::create_dir(&scratch)?;
        let unfinished = scratch.join(name);
        make(&unfinished)?;
        fs::rename(unfinished, &product)?;
        fs::remove_dir_all(scratch)?;
    }
    Ok(product)
}
