//! The arguments that name a program, which several commands share.

mod build;
mod database;
mod flags;
mod pipeline;
mod response;

use std::ffi::OsString;
use std::path::Path;

use alacarte_core::Strategy;
use alacarte_ir::{self as ir, Context, Module};
use alacarte_load::{Flavor, Inputs};
use anyhow::{bail, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Arg, ArgAction, ArgMatches, value_parser};

pub use build::{Build, is_for_linker, is_shared_library};
use flags::Flag;
pub use flags::Item;
pub use pipeline::Pipeline;
use response::expand_response_files;

/// A command line of clang, in its order.
#[derive(Clone)]
pub struct Input {
    pub items: Vec<Item>,
}

/// The flags of clang that the help lists, each with its value and its meaning.
const LISTED: [(&str, &str, &str); 5] = [
    ("-I", "DIR", "Search DIR for headers"),
    ("-D", "NAME[=VALUE]", "Define a macro"),
    (
        "-std=",
        "STANDARD",
        "The language standard, also spelled -std=",
    ),
    ("-l", "NAME", "Link with a library"),
    ("-L", "DIR", "Search DIR for libraries"),
];
/// The hidden option that [`respell`] makes of each word of any other flag.
const OTHER: &str = "clang";

impl clap::Args for Input {
    fn augment_args(command: clap::Command) -> clap::Command {
        let many = |name: &'static str| {
            let argument = Arg::new(name).action(ArgAction::Append);
            argument.value_parser(value_parser!(OsString))
        };
        let listed = LISTED.map(|(name, value, help)| {
            let argument = many(name).value_name(value).help(help);
            match name.as_bytes() {
                &[_, letter] => argument.short(char::from(letter)),
                _ => argument.long("std"),
            }
            .help_heading("As for clang, whose other flags are taken too")
        });
        let files = many("files").required(true).value_name("FILE");
        let files = files.value_hint(clap::ValueHint::AnyPath).help(
            "C, C++, .ll, .bc, .o, .a and .so files, or a compile_commands.json, which make one program",
        );
        (command.arg(files).args(listed)).arg(many(OTHER).long(OTHER).hide(true))
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for Input {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let places = |name| matches.indices_of(name).into_iter().flatten();
        let words = |name| matches.get_many::<OsString>(name).into_iter().flatten();
        let files = words("files").map(|file| Item::File(file.into()));
        let mut items: Vec<(usize, Item)> = places("files").zip(files).collect();
        for (name, ..) in LISTED {
            let flags = words(name).map(|value| Item::Flag(Flag::joined(name, value)));
            items.extend(places(name).zip(flags));
        }
        let mut others = places(OTHER).zip(words(OTHER).cloned());
        while let Some((place, name)) = others.next() {
            let flag = Flag::new(name, &mut others.by_ref().map(|(_, word)| word));
            items.push((place, Item::Flag(flag)));
        }
        items.sort_by_key(|&(place, _)| place);
        let items = items.into_iter().map(|(_, item)| item).collect();
        Ok(Self { items })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}

impl Item {
    pub fn file(&self) -> Option<&Path> {
        match self {
            Self::File(file) => Some(file),
            Self::Flag(_) => None,
        }
    }
}

impl Build {
    /// `extra_flags` go to clang, for the files that are C or C++.
    pub fn read(&self, flavor: Flavor, extra_flags: &[&str]) -> anyhow::Result<Inputs> {
        let mut units = self.units.clone();
        for unit in &mut units {
            unit.flags.extend(extra_flags.iter().map(OsString::from));
        }
        Ok(Inputs::read(&units, flavor)?)
    }
}

impl Input {
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.items.iter().filter_map(Item::file)
    }

    /// For a report: the IR of `-O0`, or that which the command line's own `-O` starts from.
    pub fn load(&self, extra_flags: &[&str]) -> anyhow::Result<Module> {
        self.load_as(false, extra_flags)
    }

    /// For a report on what `-O2` makes of the program.
    pub fn load_for_speed(&self, extra_flags: &[&str]) -> anyhow::Result<Module> {
        self.load_as(true, extra_flags)
    }

    fn load_as(&self, is_optimized: bool, extra_flags: &[&str]) -> anyhow::Result<Module> {
        let build = Build::new(&self.items)?;
        if build.output.is_some() {
            crate::output::note("-o is ignored, since reports go to standard output");
        }
        let flavor = match is_optimized || build.is_optimized {
            true => Flavor::ForSpeed,
            false => Flavor::Plain,
        };
        let flags = [extra_flags, &["-fno-discard-value-names"]].concat();
        Ok(build.read(flavor, &flags)?.load(&Context::default())?)
    }

    /// The defined functions of `module`, or only the one called `name`.
    pub fn functions(&self, module: &Module, name: Option<&str>) -> anyhow::Result<Vec<ir::Value>> {
        let files = self.describe();
        let Some(name) = name else {
            let all: Vec<_> = module.defined_functions().collect();
            ensure!(!all.is_empty(), "{files}: no function is defined");
            return Ok(all);
        };
        match module.function(name) {
            Some(function) if !function.is_declaration() => Ok(vec![function]),
            Some(_) => bail!("{files}: function `{name}` is declared but not defined"),
            None => {
                let mut names = module.defined_functions().map(ir::Value::name);
                let similar =
                    names.find(|other| other.to_lowercase().contains(&name.to_lowercase()));
                let hint = similar.map(|other| format!("; did you mean `{other}`?"));
                bail!(
                    "{files}: unknown function `{name}`{}",
                    hint.unwrap_or_default()
                )
            }
        }
    }

    /// The program's name in messages.
    pub fn describe(&self) -> String {
        match &self.files().collect::<Vec<_>>()[..] {
            [file] => file.display().to_string(),
            files => format!("{} and {} more", files[0].display(), files.len() - 1),
        }
    }
}

/// How opt is made and how plans are built.
#[derive(clap::Args, Clone)]
pub struct Planning {
    /// The passes that make opt, separated by commas; or O2 or O3 for all of that pipeline
    #[arg(long, value_name = "LIST", default_value_t)]
    pub passes: Pipeline,
    /// What compensation code may draw on
    #[arg(long, default_value_t, value_parser = strategy_parser())]
    pub strategy: Strategy,
}

pub fn strategy_parser() -> impl TypedValueParser<Value = Strategy> {
    PossibleValuesParser::new(Strategy::ALL.iter().map(|strategy| strategy.name()))
        .try_map(|name| name.parse())
}

/// Respells clang's flags as options that clap knows, in the commands that take an [`Input`].
pub fn respell(
    cli: &clap::Command,
    mut words: impl Iterator<Item = OsString>,
) -> anyhow::Result<Vec<OsString>> {
    let mut respelled: Vec<OsString> = words.by_ref().take(2).collect();
    let command = respelled.get(1).and_then(|name| cli.find_subcommand(name));
    let names = command.into_iter().flat_map(clap::Command::get_arguments);
    let names: Vec<&str> = names.filter_map(Arg::get_long).collect();
    if names.contains(&OTHER) {
        let mut has_dashes = false;
        let own = words.by_ref().take_while(|word| {
            has_dashes = word == "--";
            !has_dashes
        });
        let mut own = expand_response_files(own, Path::new("."))?.into_iter();
        while let Some(word) = own.next() {
            let text = word.to_string_lossy();
            let name = text
                .split('=')
                .next()
                .and_then(|name| name.strip_prefix('-'));
            if let Some(name) = name.filter(|name| *name != "std" && names.contains(name)) {
                bail!("`{text}` needs two dashes: --{name}");
            } else if flags::is_foreign(&word) {
                let hide = |word: OsString| Flag::joined(&format!("--{OTHER}="), &word).words();
                respelled.extend(Flag::new(word, &mut own).words().flat_map(hide));
            } else {
                respelled.push(word);
            }
        }
        respelled.extend(has_dashes.then(|| "--".into()));
    }
    respelled.extend(words);
    Ok(respelled)
}
