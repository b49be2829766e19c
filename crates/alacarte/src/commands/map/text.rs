//! The menu as a table.

use std::io::{self, Write};

use alacarte_core::{ActionCounts, Summary};

use super::report::{Figures, Report};

/// `more` has, for each function, the lines that take the place of its actions.
pub fn write(out: &mut impl Write, report: &Report, more: Option<&[String]>) -> io::Result<()> {
    writeln!(
        out,
        "passes {}; strategy {}\n",
        report.passes, report.strategy
    )?;
    writeln!(
        out,
        "{:8}{:>8}{:>10}{:>10}{:>18}{:>18}",
        "", "points", "feasible", "no comp.", "comp. mean/peak", "keep mean/peak"
    )?;
    let (mut up, mut down) = (Summary::default(), Summary::default());
    for (index, function) in report.functions.iter().enumerate() {
        let (base, opt) = (&function.base, &function.opt);
        let ActionCounts {
            add,
            delete,
            hoist,
            sink,
            replace,
            replace_all,
        } = function.actions;
        writeln!(
            out,
            "{}: base {} instructions ({} phi), opt {} ({} phi)",
            function.name.escape_debug(),
            base.instructions,
            base.phis,
            opt.instructions,
            opt.phis
        )?;
        if more.is_none() {
            writeln!(
                out,
                "  add {add}, delete {delete}, hoist {hoist}, sink {sink}, replace {replace}, replaceAll {replace_all}"
            )?;
        }
        write_row(out, "up", &function.up)?;
        write_row(out, "down", &function.down)?;
        write!(out, "{}", more.map_or("", |more| &more[index]))?;
        up.add(&function.up);
        down.add(&function.down);
    }
    if report.functions.len() > 1 {
        writeln!(out, "\nall {} functions", report.functions.len())?;
        write_row(out, "up", &up)?;
        write_row(out, "down", &down)?;
    }
    for (direction, summary) in [("up", up), ("down", down)] {
        let mut reasons: Vec<_> = summary.infeasible.into_iter().collect();
        reasons.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        let reasons: Vec<_> = reasons
            .iter()
            .map(|(reason, count)| format!("{reason} {count}"))
            .collect();
        if !reasons.is_empty() {
            writeln!(out, "infeasible {direction}: {}", reasons.join(", "))?;
        }
    }
    Ok(())
}

fn write_row(out: &mut impl Write, direction: &str, summary: &Summary) -> io::Result<()> {
    let Figures {
        points,
        feasible,
        no_compensation,
        compensation,
        keep,
        ..
    } = Figures::of(summary);
    // Rounding down keeps 100% for when it is true.
    let share = |count: usize| (count * 10_000 / points.max(1)) as f64 / 100.0;
    let [compensation, keep] =
        [compensation, keep].map(|spread| format!("{:.2} / {}", spread.mean, spread.peak));
    writeln!(
        out,
        "  {direction:6}{points:8}{:9.2}%{:9.2}%{compensation:>18}{keep:>18}",
        share(feasible),
        share(no_compensation)
    )
}
