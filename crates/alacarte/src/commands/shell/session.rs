//! Carries out commands and scripts.

use std::ffi::OsString;
use std::io::{BufRead, Write, stdout};
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use alacarte_load::{decode_text, read_file};
use alacarte_observe::Passes;
use alacarte_workbench::Workbench;
use anyhow::{Context, Result, bail, ensure};
use clap::{CommandFactory, Parser};

use super::grammar::{Call, Command, Transition};
use super::show;
use crate::input::{Input, Item, Pipeline, is_for_linker, is_shared_library, respell};
use crate::output;

#[derive(Default)]
pub struct Session {
    pub bench: Workbench,
    pub has_failed: bool,
    pub has_quit: bool,
    /// The scripts that are running.
    scripts: Vec<PathBuf>,
}

impl Session {
    pub fn source(&mut self, file: &Path) -> Result<()> {
        let text = decode_text(&read_file(file)?);
        let (name, identity) = (
            file.display().to_string(),
            file.canonicalize().unwrap_or_else(|_| file.to_owned()),
        );
        ensure!(!text.contains(&0), "{name}: the file is not text");
        ensure!(
            !self.scripts.contains(&identity),
            "{name}: the script is already running"
        );
        self.scripts.push(identity);
        let result = self.run_script(&name, &text[..]);
        self.scripts.pop();
        result
    }

    pub fn run_script(&mut self, name: &str, script: impl BufRead) -> Result<()> {
        for (number, line) in (1..).zip(script.split(b'\n')) {
            let line = line.with_context(|| name.to_owned())?;
            self.run_line(&line, Some(&format!("{name}:{number}")))?;
            if self.has_quit {
                break;
            }
        }
        Ok(())
    }

    /// Reports a failure, and itself fails only when nobody reads the output any more.
    pub fn run_line(&mut self, line: &[u8], place: Option<&str>) -> Result<()> {
        match self.interpret(line) {
            Err(error) if !output::is_closed_pipe(&error) => {
                self.has_failed = true;
                output::report(&match place {
                    Some(place) => error.context(place.to_owned()),
                    None => error,
                });
                Ok(())
            }
            result => result,
        }
    }

    fn interpret(&mut self, line: &[u8]) -> Result<()> {
        let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
        let words = shlex::bytes::split(line.trim_ascii()).context("a quote is not closed")?;
        if words.is_empty() {
            return Ok(());
        }
        let words = words.into_iter().map(OsString::from_vec);
        let words = respell(
            &Command::command(),
            ["shell".into()].into_iter().chain(words),
        )?;
        match Command::try_parse_from(&words[1..]) {
            Ok(command) => self.execute(command, &mut stdout()),
            Err(help) if !help.use_stderr() => Ok(help.print()?),
            Err(mistake) => bail!("{}", explain(&mistake)),
        }
    }

    fn execute(&mut self, command: Command, out: &mut impl Write) -> Result<()> {
        let bench = &mut self.bench;
        match command {
            Command::Load(input) => load(out, bench, input)?,
            Command::List { text } => show::list(out, bench, &text.unwrap_or_default())?,
            Command::Print { function, ir: true } => {
                write!(out, "{}", bench.function(&function)?.print())?
            }
            Command::Print {
                function,
                ir: false,
            } => show::numbered(out, bench, &function)?,
            Command::Clone { function, name } => {
                bench.derive(&function, &Passes::none(), &name)?;
                show::entry(out, bench, &name)?;
            }
            Command::Optimize {
                function,
                name,
                passes,
            } => {
                let name = name.unwrap_or_else(|| format!("{function}.opt"));
                match passes {
                    Pipeline::Observed(passes) => bench.derive(&function, &passes, &name),
                    Pipeline::Stock(level) => bench.optimize(&function, level, &name),
                }?;
                show::entry(out, bench, &name)?;
            }
            Command::Log { function } => show::log(out, bench, &function)?,
            Command::Cfg {
                function,
                dot: None,
            } => show::graph(out, bench.function(&function)?)?,
            Command::Cfg {
                function,
                dot: Some(file),
            } => {
                let text = show::dot(bench.function(&function)?);
                std::fs::write(&file, text).with_context(|| file.display().to_string())?;
            }
            Command::Map { function, way } => show::menu(out, bench, &function, &way)?,
            Command::Plan(transition) => show::plan(out, bench, &transition)?,
            Command::Osr { transition, every } => {
                let Transition {
                    function,
                    point,
                    way,
                } = &transition;
                bench.insert(function, point, way.to.as_deref(), way.strategy, every)?;
                show::plan(out, bench, &transition)?;
            }
            Command::Asm { function } => write!(out, "{}", bench.assembly(&function)?)?,
            Command::Call(Call {
                function,
                arguments,
            }) => show::outcome(out, &bench.call(&function, &arguments, 1)?)?,
            Command::Time { call, repeat } => {
                let outcome = bench.call(&call.function, &call.arguments, repeat)?;
                show::outcome(out, &outcome)?;
                show::times(out, &outcome.times)?;
            }
            Command::Recover {
                function,
                line,
                strategy,
            } => show::recovery(out, bench, &function, line, strategy)?,
            Command::Source { file } => self.source(&file)?,
            Command::Reset => *bench = Workbench::default(),
            Command::Quit => self.has_quit = true,
        }
        Ok(())
    }
}

fn load(out: &mut impl Write, bench: &mut Workbench, mut input: Input) -> Result<()> {
    let names_library = |item: &Item| matches!(item, Item::Flag(flag) if flag.value_of("-l").or(flag.value_of("-L")).is_some());
    ensure!(
        !input.items.iter().any(names_library),
        "-l and -L are not taken here; name the library's file, as in `load libz.so.1`"
    );
    let is_library = |item: &mut Item| item.file().is_some_and(is_shared_library);
    let libraries: Vec<Item> = input.items.extract_if(.., is_library).collect();
    for library in libraries.iter().filter_map(Item::file) {
        bench.load_library(library)?;
        writeln!(out, "loaded {}", library.display())?;
    }
    if input.files().next().is_some() {
        if let Some(file) = input.files().find(|file| is_for_linker(file)) {
            bail!(
                "{}: this is machine code; the shell takes that only as a shared library",
                file.display()
            );
        }
        let count = bench.load(|| input.load(&["-g"]))?;
        writeln!(out, "loaded {}", show::counted(count as u64, "function"))?;
    }
    Ok(())
}

/// Clap's message without the parts that suit only a whole program.
fn explain(mistake: &clap::Error) -> String {
    let text = mistake
        .to_string()
        .replace("unrecognized subcommand", "unknown command");
    let is_useful = |line: &&str| {
        !line.is_empty() && !line.starts_with("For more") && *line != "Usage: <COMMAND>"
    };
    let lines = text.trim_start_matches("error: ").lines().filter(is_useful);
    lines
        .collect::<Vec<_>>()
        .join("\n")
        .replace("subcommand", "command")
}
