//! The results as one picture: every ratio, each row's mean and its target, on a logarithmic axis.

use std::path::Path;

use anyhow::Result;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::figures::Row;
use crate::table::number;

const WIDTH: u32 = 960;
const ROW_HEIGHT: u32 = 38;
const FONT: (&str, u32) = ("sans-serif", 15);
const MEAN: RGBColor = RGBColor(0x1f, 0x5f, 0xa8);
const SUBJECT: RGBColor = RGBColor(0x99, 0x99, 0x99);
const TARGET: RGBColor = RGBColor(0xc8, 0x3c, 0x23);

pub fn draw(rows: &[Row], path: &Path) -> Result<()> {
    let height = 90 + ROW_HEIGHT * rows.len() as u32;
    let canvas = SVGBackend::new(path, (WIDTH, height)).into_drawing_area();
    canvas.fill(&WHITE)?;

    // The axis counts doublings, so that its ticks fall on 1/2, 1 and 2.
    let (least, most) = doublings_to_show(rows);
    let bottom = rows.len() as f64;
    let mut chart = ChartBuilder::on(&canvas)
        .caption(
            "Blue: geometric mean. Grey: each program. Red: target.",
            FONT,
        )
        .margin(12)
        .margin_left(390)
        .margin_right(30)
        .x_label_area_size(42)
        .build_cartesian_2d(least..most, bottom..0.0)?;
    chart
        .configure_mesh()
        .disable_y_mesh()
        .max_light_lines(0)
        .x_labels((most - least) as usize + 1)
        .x_label_formatter(&|doublings| match *doublings < 0.0 {
            true => format!("1/{}", (-doublings).exp2()),
            false => doublings.exp2().to_string(),
        })
        .x_desc("ratio (lower is better)")
        .label_style(FONT)
        .draw()?;

    let area = chart.plotting_area();
    let anchored = |across| TextStyle::from(FONT).pos(Pos::new(across, VPos::Center));
    for (index, row) in rows.iter().enumerate() {
        let y = index as f64 + 0.6;
        let (left, middle) = chart.backend_coord(&(least, y));
        canvas.draw_text(
            row.measure.title,
            &anchored(HPos::Right),
            (left - 10, middle),
        )?;
        for comparison in &row.comparisons {
            area.draw(&Circle::new(
                (comparison.ratio().log2(), y),
                3,
                SUBJECT.filled(),
            ))?;
        }
        if let Some(target) = row.measure.target {
            let x = target.bound().log2();
            area.draw(&PathElement::new(
                [(x, y - 0.25), (x, y + 0.25)],
                TARGET.stroke_width(3),
            ))?;
        }
        let mean = row.geometric_mean();
        area.draw(
            &(EmptyElement::at((mean.log2(), y))
                + Circle::new((0, 0), 5, MEAN.filled())
                + Text::new(number(mean), (0, -15), anchored(HPos::Center).color(&MEAN))),
        )?;
    }
    Ok(canvas.present()?)
}

/// Whole powers of two, as exponents, that enclose 1, every ratio and every target.
fn doublings_to_show(rows: &[Row]) -> (f64, f64) {
    let shown = rows.iter().flat_map(|row| {
        let ratios = row.comparisons.iter().map(|comparison| comparison.ratio());
        ratios.chain(row.measure.target.map(|target| target.bound()))
    });
    let exponents = shown.map(f64::log2).filter(|exponent| exponent.is_finite());
    exponents.fold((-1.0, 1.0), |(least, most), exponent| {
        (exponent.floor().min(least), exponent.ceil().max(most))
    })
}
