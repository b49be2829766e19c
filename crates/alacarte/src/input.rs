//! The arguments that name a program, which several commands share.

use std::ffi::OsString;
use std::path::PathBuf;

use alacarte_llvm::internal::{Flavor, FrontEnd, load};
use alacarte_llvm::ir::{self, Context, Module};
use alacarte_llvm::{Passes, Strategy};
use anyhow::{bail, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};

#[derive(clap::Args, Clone)]
pub struct Input {
    /// C, C++, .ll or .bc files, which are linked into one program
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Search DIR for headers
    #[arg(short = 'I', value_name = "DIR", help_heading = "As for clang")]
    pub includes: Vec<OsString>,
    /// Define a macro
    #[arg(
        short = 'D',
        value_name = "NAME[=VALUE]",
        help_heading = "As for clang"
    )]
    pub defines: Vec<OsString>,
    /// The language standard, also spelled -std=
    #[arg(
        long = "std",
        value_name = "STANDARD",
        overrides_with = "standard",
        help_heading = "As for clang"
    )]
    pub standard: Option<String>,
    /// Link with a library
    #[arg(short = 'l', value_name = "NAME", help_heading = "As for clang")]
    pub libraries: Vec<OsString>,
    /// Search DIR for libraries
    #[arg(short = 'L', value_name = "DIR", help_heading = "As for clang")]
    pub library_folders: Vec<PathBuf>,
}

impl Input {
    /// `extra_flags` go to clang, for the files that are C or C++.
    pub fn load(&self, flavor: Flavor, extra_flags: &[&str]) -> anyhow::Result<Module> {
        let flags = self
            .clang_flags()
            .chain(extra_flags.iter().map(OsString::from))
            .collect();
        let front_end = FrontEnd {
            flavor,
            flags,
            standard: self.standard.clone(),
        };
        Ok(load(&Context::default(), &self.files, &front_end)?)
    }

    fn clang_flags(&self) -> impl Iterator<Item = OsString> {
        let includes = self
            .includes
            .iter()
            .flat_map(|folder| ["-I".into(), folder.clone()]);
        includes.chain(
            self.defines
                .iter()
                .flat_map(|define| ["-D".into(), define.clone()]),
        )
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
        match &self.files[..] {
            [file] => file.display().to_string(),
            files => format!("{} and {} more", files[0].display(), files.len() - 1),
        }
    }
}

/// How opt is made and how plans are built.
#[derive(clap::Args, Clone)]
pub struct Planning {
    /// The passes that make opt, separated by commas
    #[arg(long, value_name = "LIST", default_value_t)]
    pub passes: Passes,
    /// What compensation code may draw on
    #[arg(long, default_value_t, value_parser = strategy_parser())]
    pub strategy: Strategy,
}

pub fn strategy_parser() -> impl TypedValueParser<Value = Strategy> {
    PossibleValuesParser::new(Strategy::ALL.iter().map(|strategy| strategy.name()))
        .try_map(|name| name.parse())
}

/// Respells clang's `-std=` as a long option, in the commands that take it as one of their own.
pub fn respell(arguments: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let mut arguments: Vec<OsString> = arguments.collect();
    if arguments
        .get(1)
        .is_some_and(|command| command != "cc" && command != "c++")
    {
        for argument in arguments
            .iter_mut()
            .take_while(|argument| *argument != "--")
        {
            if let Some(standard) = argument
                .to_str()
                .and_then(|text| text.strip_prefix("-std="))
            {
                *argument = format!("--std={standard}").into();
            }
        }
    }
    arguments
}
