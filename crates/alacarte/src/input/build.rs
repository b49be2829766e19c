//! Sorts a command line into what is compiled to IR and what goes to the linker.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::Read;
use std::path::Path;

use alacarte_load::Unit;
use anyhow::{bail, ensure};

use super::flags::Flag;
use super::{Item, database};

#[derive(Default)]
pub struct Build {
    pub units: Vec<Unit>,
    /// The object files before the first unit, whose constructors run before its own.
    pub earlier_objects: Vec<OsString>,
    pub link_arguments: Vec<OsString>,
    /// The value of `-o`.
    pub output: Option<OsString>,
    /// Whether the last `-O` of any unit asks for optimization.
    pub is_optimized: bool,
    /// Why the program cannot be run, if it cannot.
    pub objection: Option<String>,
}

impl Build {
    pub fn new(items: &[Item]) -> anyhow::Result<Self> {
        let mut build = Self::default();
        let is_database = |file: &Path| {
            file.extension()
                .is_some_and(|ending| ending.eq_ignore_ascii_case("json"))
        };
        let (mut common, mut entries) = (Vec::new(), Vec::new());
        for item in items {
            match item {
                Item::Flag(flag) if flag.value_of("-x").is_some() => {}
                Item::Flag(flag) => match flag.value_of("-o") {
                    Some(output) if !output.is_empty() => build.output = Some(output.to_owned()),
                    _ => common.push(flag.clone()),
                },
                Item::File(file) if is_database(file) => entries.extend(database::read(file)?),
                Item::File(_) => {}
            }
        }
        let entry_of = |file: &Path| {
            let file = file.canonicalize().ok()?;
            entries.iter().find(|entry| entry.file == file)
        };
        let mut files = items.iter().filter_map(Item::file);
        let mut takes_all = !files.any(|file| entry_of(file).is_some());
        let mut language = None;
        for item in items {
            match item {
                Item::Flag(flag) if flag.value_of("-x").is_some() => language = Some(flag),
                Item::Flag(flag) if flag.is_needless() || flag.value_of("-o").is_some() => {}
                Item::Flag(flag) => build.link_arguments.extend(flag.words()),
                Item::File(file) if is_database(file) => {
                    for entry in entries.iter().filter(|_| takes_all) {
                        build.add(&entry.file, Some(entry), common.iter())?;
                    }
                    takes_all = false;
                }
                Item::File(file) => {
                    build.add(file, entry_of(file), common.iter().chain(language))?
                }
            }
        }
        if let (true, Some(file)) = (build.units.is_empty(), items.iter().find_map(Item::file)) {
            let file = file.display();
            bail!("{file}: this is machine code, and there is no source or bitcode beside it");
        }
        let wrapped = wrapped_symbols(&build.link_arguments);
        (build.units.iter_mut()).for_each(|unit| unit.wrapped = wrapped.clone());
        Ok(build)
    }

    fn add<'a>(
        &mut self,
        file: &Path,
        entry: Option<&'a database::Entry>,
        common: impl Iterator<Item = &'a Flag>,
    ) -> anyhow::Result<()> {
        let own = entry.map_or(&[][..], |entry| &entry.flags);
        let flags: Vec<&Flag> = own.iter().chain(common).collect();
        let last = |name| flags.iter().rev().find_map(|flag| flag.value_of(name));
        let language = last("-x").filter(|language| *language != "none");
        for flag in &flags {
            flag.objection()
                .map_or(Ok(()), |why| Err(anyhow::anyhow!(why)))?;
            self.objection = self.objection.take().or(flag.objection_to_running());
        }
        for word in own
            .iter()
            .filter(|flag| flag.is_for_linking())
            .map(Flag::words)
        {
            self.link_arguments.extend(word);
        }
        if language.is_none() && is_for_linker(file) {
            ensure!(
                file.exists(),
                "{}: No such file or directory",
                file.display()
            );
            let is_object = file.extension().is_some_and(|ending| ending == "o");
            let list = match self.units.is_empty() && is_object {
                true => &mut self.earlier_objects,
                false => &mut self.link_arguments,
            };
            list.push(Path::new(".").join(file).into());
            return Ok(());
        }
        self.is_optimized |= last("-O").is_some_and(|level| level != "0");
        let mut unit = Unit {
            folder: entry.map(|entry| entry.folder.clone()),
            language: language.map(OsStr::to_owned),
            ..Unit::new(file)
        };
        // One command line may serve files of both languages.
        let is_cxx = unit.is_cxx();
        let is_wanted = |flag: &&Flag| {
            let standard = flag.value_of("-std=").map(OsStr::to_string_lossy);
            standard.is_none_or(|name| name.contains("++") == is_cxx)
                && !flag.is_needless()
                && ["-x", "-o"]
                    .iter()
                    .all(|name| flag.value_of(name).is_none())
        };
        unit.flags = flags
            .into_iter()
            .filter(is_wanted)
            .flat_map(Flag::words)
            .collect();
        self.units.push(unit);
        Ok(())
    }
}

fn wrapped_symbols(link_arguments: &[OsString]) -> Vec<String> {
    let words = link_arguments.iter().filter_map(|word| word.to_str());
    let words = words
        .filter(|word| *word != "-Xlinker")
        .flat_map(|word| word.split([',', '=']));
    let words: Vec<&str> = words.filter(|word| *word != "-Wl").collect();
    let pairs = words
        .windows(2)
        .filter(|pair| matches!(pair[0], "--wrap" | "-wrap"));
    pairs.map(|pair| pair[1].to_owned()).collect()
}

/// An object file of link-time optimization is bitcode, whatever its name.
pub fn is_for_linker(file: &Path) -> bool {
    let mut magic = [0; 4];
    // Reading would use up a pipe.
    if file.is_file() {
        _ = File::open(file).and_then(|mut opened| opened.read_exact(&mut magic));
    }
    let ending = file.extension().unwrap_or_default();
    match &magic {
        b"BC\xC0\xDE" => false,
        b"\x7fELF" | b"!<ar" | b"!<th" => ending != "bc",
        _ => is_shared_library(file) || ["o", "a", "s", "S"].iter().any(|known| ending == *known),
    }
}

pub fn is_shared_library(file: &Path) -> bool {
    let name = file.file_name().unwrap_or_default().to_string_lossy();
    let bare = name.trim_end_matches(|letter: char| letter == '.' || letter.is_ascii_digit());
    bare.ends_with(".so")
}
