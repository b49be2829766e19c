//! `alacarte map`: the menu of OSR points.

mod check;
mod html;
mod points;
mod report;
mod safepoints;
mod text;

use std::io::{BufWriter, Write, stdout};
use std::process::ExitCode;

use alacarte_observe::Optimizer;
use alacarte_safepoint::Level;
use anyhow::{bail, ensure};

use self::safepoints::Menu;
use crate::input::{Input, Pipeline, Planning};
use crate::output::Format;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  alacarte map sort.c                                 the menu of every function
  alacarte map sort.c --function partition --points   each point, and where it lands
  alacarte map sort.c --function partition --at 17    the plan that goes up from point 17
  alacarte map sort.c --function partition --at opt:%cmp
  alacarte map sort.c --passes O2 --points            each safepoint, with its frames
  alacarte map *.c --format html > menu.html          a page to browse
  alacarte map app.bc --passes early-cse,licm --strategy avail --format json")]
pub struct Map {
    /// Map only this function
    #[arg(long, value_name = "NAME")]
    function: Option<String>,
    #[command(flatten)]
    planning: Planning,
    /// Print one point's plan: [base:|opt:] and then a number, an instruction's name or a block's
    #[arg(long, value_name = "POINT")]
    at: Option<String>,
    /// List both versions, with the number and the landing point of each point
    #[arg(long, conflicts_with_all = ["at", "format"])]
    points: bool,
    /// Prove each plan with the symbolic checker, and exit with 1 if one is rejected
    #[arg(long, conflicts_with_all = ["at", "format", "points"])]
    check: bool,
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
    #[command(flatten)]
    input: Input,
}

const NEEDS_FUNCTION: &str = "--at needs --function, since the program has several functions";

impl Map {
    pub fn execute(self) -> anyhow::Result<ExitCode> {
        let is_page = self.format == Format::Html;
        ensure!(
            !is_page || self.at.is_none(),
            "--at prints text or JSON; a page has every point"
        );
        let flags: &[&str] = if is_page {
            &["-gline-tables-only"]
        } else {
            &[]
        };
        let Planning { passes, strategy } = &self.planning;
        let passes = match passes {
            Pipeline::Observed(passes) => passes,
            Pipeline::Stock(level) => return self.list_safepoints(*level, flags),
        };
        let module = self.input.load(flags)?;
        let functions = self.input.functions(&module, self.function.as_deref())?;
        let optimizer = Optimizer::new(*module);
        functions
            .iter()
            .for_each(|&function| alacarte_observe::prepare(function));
        let named_edge = |function| optimizer.optimize_named(function, passes);
        let mut out = BufWriter::new(stdout().lock());
        let mut status = ExitCode::SUCCESS;
        match (&self.at, &functions[..]) {
            (Some(point), &[function]) => {
                let as_json = self.format == Format::Json;
                points::write_plan(&mut out, &named_edge(function), *strategy, point, as_json)?;
            }
            (Some(_), _) => bail!(NEEDS_FUNCTION),
            (None, _) if self.check => {
                if !check::write(
                    &mut out,
                    functions.iter().copied().map(named_edge),
                    *strategy,
                )? {
                    status = ExitCode::FAILURE;
                }
            }
            (None, _) if self.points => {
                for &function in &functions {
                    points::write_all(&mut out, &named_edge(function), *strategy)?;
                }
            }
            (None, _) => {
                let report = || report::Report::new(&optimizer, &functions, passes, *strategy);
                match self.format {
                    Format::Text => text::write(&mut out, &report(), None)?,
                    Format::Json => writeln!(out, "{}", serde_json::to_string(&report())?)?,
                    Format::Html => {
                        let edges = functions.iter().copied().map(named_edge);
                        html::page(&self.input, &self.planning, edges).write(&mut out)?;
                    }
                }
            }
        }
        out.flush()?;
        // The process is about to end, and freeing a large module takes a while.
        std::mem::forget(module);
        Ok(status)
    }

    fn list_safepoints(&self, level: Level, flags: &[&str]) -> anyhow::Result<ExitCode> {
        let module = self.input.load_for_speed(flags)?;
        let functions = self.input.functions(&module, self.function.as_deref())?;
        ensure!(self.at.is_none() || functions.len() == 1, NEEDS_FUNCTION);
        let only = self
            .function
            .as_ref()
            .or(self.at.as_ref())
            .map(|_| functions[0]);
        let menu = Menu::new(&module, level, only)?;
        let (mut out, mut is_proved) = (BufWriter::new(stdout().lock()), true);
        match (&self.at, self.format) {
            (Some(point), format) => menu.write_point(&mut out, point, format == Format::Json)?,
            _ if self.check => is_proved = menu.check(&mut out)?,
            _ if self.points => menu.write_points(&mut out)?,
            (_, Format::Text) => menu.write_text(&mut out, self.planning.strategy)?,
            (_, Format::Json) => writeln!(out, "{}", menu.json(self.planning.strategy)?)?,
            (_, Format::Html) => menu.page(&self.input, &self.planning).write(&mut out)?,
        }
        out.flush()?;
        std::mem::forget((menu, module));
        Ok(if is_proved {
            ExitCode::SUCCESS
        } else {
            ExitCode::FAILURE
        })
    }
}
