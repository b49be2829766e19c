//! Freeing versions, and what their code needs while it runs.

use alacarte_llvm::Version;

use crate::boundary::{Status, attempt, need, produce};
use crate::versions::Versions;

/// The counters, flags and open points of something that has been removed. Code that was emitted
/// earlier goes on using them, so keep this with that code.
pub struct Retired(alacarte_llvm::Retired);

pub(crate) fn give(retired: alacarte_llvm::Retired) -> *mut Retired {
    Box::into_raw(Box::new(Retired(retired)))
}

/// Frees a version, with its guards, its OSR points and those that lead to it. It is a misuse while
/// another version was made from it or falls back to it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_remove(
    versions: Option<&mut Versions>,
    version: Version,
    retired: *mut *mut Retired,
) -> Status {
    produce(retired, || need(versions)?.0.remove(version).map(give))
}

/// Like alacarte_clear_points(), and gives up what the points of `version` have used so far.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_remove_points(
    versions: Option<&mut Versions>,
    version: Version,
    retired: *mut *mut Retired,
) -> Status {
    produce(retired, || {
        need(versions)?.0.remove_points(version).map(give)
    })
}

/// Like alacarte_versions_free(), and gives up what the points of all versions have used.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_retire(
    versions: *mut Versions,
    retired: *mut *mut Retired,
) -> Status {
    produce(retired, || {
        // SAFETY: the versions came from a `Box`, and the host gives them up.
        let versions = need((!versions.is_null()).then(|| unsafe { Box::from_raw(versions) }))?;
        Ok(give(versions.0.retire()))
    })
}

/// Frees the counters, flags and open points, or does nothing for null. No code that was emitted
/// with one of them may be running or run again, and you may not use them again either.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_retired_free(retired: Option<Box<Retired>>) {
    attempt(|| {
        // SAFETY: the host promises it.
        retired
            .into_iter()
            .for_each(|retired| unsafe { retired.0.free() });
        Ok(())
    });
}
