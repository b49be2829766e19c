//! The results in Markdown: a summary against the targets, then every figure behind it.

use std::fmt::Write;
use std::{fs, thread};

use anyhow::Result;

use crate::figures::Row;

pub fn render(rows: &[Row], repetitions: usize) -> Result<String> {
    let mut text = String::new();
    let (processor, cores) = (processor_model(), thread::available_parallelism()?);
    let runs = match repetitions {
        1 => "from one run".to_owned(),
        _ => format!("the median of {repetitions} runs"),
    };
    writeln!(
        text,
        "Measured on {processor}, with {cores} cores. Each figure is {runs}.\n"
    )?;

    text += &header([
        "Measure",
        "Geometric mean of ratios",
        "Worst case",
        "Target",
        "Met",
    ]);
    for row in rows {
        let mean = row.geometric_mean();
        let (target, verdict) = match row.measure.target {
            Some(target) if target.is_met_by(mean) => (target.to_string(), "yes"),
            Some(target) => (target.to_string(), "**no**"),
            None => (String::new(), ""),
        };
        let worst = (row.comparisons.iter())
            .max_by(|first, second| first.ratio().total_cmp(&second.ratio()));
        let worst = worst.map_or(String::new(), |worst| {
            format!("{}, {}", number(worst.ratio()), worst.subject)
        });
        text += &line([row.measure.title, &number(mean), &worst, &target, verdict]);
    }

    for Row {
        measure,
        comparisons,
    } in rows
    {
        writeln!(text, "\n### {} ({})\n", measure.title, measure.unit)?;
        let labels = comparisons[0].figures().map(|figure| figure.label);
        text += &header([""].into_iter().chain(labels).chain(["Ratio"]));
        for comparison in comparisons {
            let values = comparison.figures().map(|figure| figure.value);
            let numbers = values.chain([comparison.ratio()]).map(number);
            text += &line([comparison.subject.to_owned()].into_iter().chain(numbers));
        }
    }
    Ok(text)
}

/// Three significant digits, or the whole part where that is longer.
pub fn number(value: f64) -> String {
    let decimals = (2.0 - value.log10().floor()).clamp(0.0, 6.0) as usize;
    format!("{value:.decimals$}")
}

fn header<'a>(titles: impl IntoIterator<Item = &'a str>) -> String {
    let titles: Vec<_> = titles.into_iter().collect();
    line(&titles) + &line(titles.iter().map(|_| "---"))
}

fn line(cells: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let cells = cells
        .into_iter()
        .map(|cell| format!("| {} ", cell.as_ref()));
    cells.collect::<String>() + "|\n"
}

fn processor_model() -> String {
    let information = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let mut lines = information.lines();
    let model = lines.find_map(|line| line.strip_prefix("model name")?.split_once(": "));
    model
        .map_or("an unknown processor", |(_, name)| name)
        .to_owned()
}
