//! `alacarte recover`: endangered and recoverable source variables.

mod html;
pub(super) mod text;

use std::io::{BufWriter, Write, stdout};
use std::path::PathBuf;
use std::process::ExitCode;

use alacarte_debug::study::{Report, explain};
use alacarte_load::Flavor;
use alacarte_observe::Optimizer;
use anyhow::{bail, ensure};

use crate::input::{Build, Input, Pipeline, Planning};
use crate::output::Format;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  alacarte recover sort.c                      the figures of the program and of each function
  alacarte recover sort.c --line 17            each variable's recipe at line 17
  alacarte recover *.c --format html > r.html  a page to browse
  alacarte recover *.c --line sort.c:17 --strategy live-opt --format json")]
pub struct Recover {
    /// Study only this function
    #[arg(long, value_name = "NAME")]
    function: Option<String>,
    #[command(flatten)]
    planning: Planning,
    /// Print each variable's recipe at one source line, or why there is none
    #[arg(long, value_name = "[FILE:]LINE", value_parser = parse_line)]
    line: Option<(Option<PathBuf>, u32)>,
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
    #[command(flatten)]
    input: Input,
}

impl Recover {
    pub fn execute(self) -> anyhow::Result<ExitCode> {
        let inputs = Build::new(&self.input.items)?.read(Flavor::Plain, &["-O0", "-g"])?;
        let module = inputs.load(&Default::default())?;
        let functions = self.input.functions(&module, self.function.as_deref())?;
        let program = self.input.describe();
        ensure!(
            functions
                .iter()
                .any(|function| function.subprogram().is_some()),
            "{program}: there is no debug information; make the IR with -g"
        );
        let optimizer = Optimizer::new(*module);
        functions
            .iter()
            .for_each(|&function| alacarte_observe::prepare(function));
        let Planning {
            passes: Pipeline::Observed(passes),
            strategy,
        } = &self.planning
        else {
            anyhow::bail!(
                "recover needs passes that have a mapping; for all of -O2, use `alacarte cc`"
            );
        };
        let mut out = BufWriter::new(stdout().lock());
        if let Some((file, line)) = &self.line {
            let report = explain(
                &optimizer,
                &functions,
                passes,
                *strategy,
                (file.as_deref(), *line),
            );
            let place = file
                .as_ref()
                .map_or(program, |file| file.display().to_string());
            ensure!(
                !report.locations.is_empty(),
                "{place}:{line}: the optimized program has no code for this line"
            );
            match self.format {
                Format::Text => text::write_line(&mut out, &report)?,
                Format::Json => writeln!(out, "{}", serde_json::to_string(&report)?)?,
                Format::Html => bail!("--line prints text or JSON; a page has every line"),
            }
        } else {
            let report = Report::new(&optimizer, &functions, passes, *strategy);
            match self.format {
                Format::Text => text::write(&mut out, &report)?,
                Format::Json => writeln!(out, "{}", serde_json::to_string(&report)?)?,
                Format::Html => {
                    let edges = functions
                        .iter()
                        .map(|&function| optimizer.optimize_named(function, passes));
                    html::page(&self.input, &self.planning, &report, edges).write(&mut out)?;
                }
            }
        }
        out.flush()?;
        Ok(ExitCode::SUCCESS)
    }
}

pub(super) fn parse_line(text: &str) -> Result<(Option<PathBuf>, u32), String> {
    let (file, line) = text
        .rsplit_once(':')
        .map_or((None, text), |(file, line)| (Some(file.into()), line));
    let number = line.parse().ok().filter(|&number| number > 0);
    Ok((
        file,
        number.ok_or_else(|| format!("`{line}` is not a line number"))?,
    ))
}
