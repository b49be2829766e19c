//! Response files, which hold the words of a command line.

use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::Path;

use alacarte_load::{decode_text, read_file};
use anyhow::Context as _;

/// Puts the words of each `@FILE` in its place, if there is such a file in `folder`.
pub(super) fn expand_response_files(
    words: impl Iterator<Item = OsString>,
    folder: &Path,
) -> anyhow::Result<Vec<OsString>> {
    let mut expanded = Vec::new();
    for word in words {
        let name = word.as_bytes().strip_prefix(b"@");
        let file = name.map(|name| folder.join(std::ffi::OsStr::from_bytes(name)));
        match file.filter(|file| file.is_file() && !folder.join(&word).exists()) {
            Some(file) if file.metadata()?.len() == 0 => {}
            Some(file) => {
                let mut text = decode_text(&read_file(&file)?);
                text.retain(|&byte| byte != b'\r');
                let words = shlex::bytes::split(&text);
                let words =
                    words.with_context(|| format!("{}: a quote is not closed", file.display()))?;
                expanded.extend(words.into_iter().map(OsString::from_vec));
            }
            None => expanded.push(word),
        }
    }
    Ok(expanded)
}
