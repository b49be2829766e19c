//! The reports of `recover`, for people.

use std::io::{Result, Write};

use alacarte_debug::study::{Figures, LineReport, Outcome, Report, Spread};

pub fn write(out: &mut impl Write, report: &Report) -> Result<()> {
    write_functions(out, report)?;
    let summary = &report.summary;
    writeln!(
        out,
        "{} functions, {} optimized, {} source locations\n",
        summary.functions, summary.optimized, summary.locations
    )?;
    let mut row = |label: &str, cell: &dyn Fn(&Figures) -> String| {
        writeln!(
            out,
            "{label:<34}{:>22}{:>22}",
            cell(&summary.live),
            cell(&summary.in_scope)
        )
    };
    row("variables", &|figures| {
        if std::ptr::eq(figures, &summary.live) {
            "live in base"
        } else {
            "all in scope"
        }
        .to_owned()
    })?;
    row("endangered functions", &|figures| {
        figures.endangered_functions.to_string()
    })?;
    row("affected locations, weighted", &|figures| {
        percent(figures.affected_weighted)
    })?;
    row("affected locations, unweighted", &|figures| {
        percent(figures.affected_unweighted)
    })?;
    row("variables per affected location", &|figures| {
        spread(&figures.variables_per_location)
    })?;
    let strategies = summary
        .in_scope
        .strategies
        .iter()
        .map(|recovery| recovery.strategy)
        .enumerate();
    for (index, name) in strategies.clone() {
        row(&format!("recoverable with {name}"), &|figures| {
            percent(figures.strategies[index].recoverability)
        })?;
    }
    for (index, name) in strategies.filter(|&(_, name)| name == report.strategy) {
        row(&format!("functions that keep, with {name}"), &|figures| {
            percent(figures.strategies[index].keeping_functions)
        })?;
        row("values in their keep sets", &|figures| {
            spread(&figures.strategies[index].keep)
        })?;
    }
    if summary.without_base_value > 0 {
        let count = summary.without_base_value;
        writeln!(
            out,
            "\nNot counted: {count} cases of a dead variable that has no value even in base."
        )?;
    }
    Ok(())
}

fn write_functions(out: &mut impl Write, report: &Report) -> Result<()> {
    let endangered: Vec<_> = report
        .functions
        .iter()
        .filter(|function| function.in_scope.affected > 0)
        .collect();
    let Some(longest) = endangered.iter().map(|function| function.name.len()).max() else {
        return Ok(());
    };
    let width = longest.clamp("function".len(), 48);
    writeln!(
        out,
        "{:<width$}  locations  affected  variables  recoverable  keep",
        "function"
    )?;
    for function in endangered {
        let figures = &function.in_scope;
        for recovery in figures
            .strategies
            .iter()
            .filter(|recovery| recovery.strategy == report.strategy)
        {
            writeln!(
                out,
                "{:<width$}  {:>9}  {:>8}  {:>9.2}  {:>11}  {:>4}",
                function.name,
                function.locations,
                figures.affected,
                figures.variables_per_location.mean,
                percent(recovery.recoverability),
                recovery.keep
            )?;
        }
    }
    writeln!(out)
}

pub fn write_line(out: &mut impl Write, report: &LineReport) -> Result<()> {
    for location in &report.locations {
        writeln!(
            out,
            "{}:{} in {}, at {}",
            location.file, location.line, location.function, location.point
        )?;
        let width = location
            .variables
            .iter()
            .map(|variable| variable.name.len())
            .max()
            .unwrap_or(0);
        for variable in &location.variables {
            write!(out, "  {:<width$}  ", variable.name)?;
            match &variable.outcome {
                Outcome::Lost { reason } => writeln!(out, "lost: {reason}")?,
                Outcome::Known { value, .. } if !variable.endangered => {
                    writeln!(out, "is {value}")?
                }
                Outcome::Known { value, steps, keep } => {
                    let keeping = if keep.is_empty() {
                        String::new()
                    } else {
                        format!(", keeping {}", keep.join(", "))
                    };
                    writeln!(out, "recovered as {value}{keeping}")?;
                    steps
                        .iter()
                        .try_for_each(|step| writeln!(out, "  {:width$}    {step}", ""))?;
                }
            }
        }
    }
    Ok(())
}

fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

fn spread(spread: &Spread) -> String {
    format!(
        "{:.2} ± {:.2}, max {}",
        spread.mean, spread.deviation, spread.peak
    )
}
