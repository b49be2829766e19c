//! Text in columns.

use std::io::Write;

/// One long cell should not push every other row apart.
const WIDEST_COLUMN: usize = 44;

/// The first column is for numbers, and is aligned to the right.
pub fn write_table<const N: usize>(
    rows: &[[String; N]],
    out: &mut impl Write,
) -> std::io::Result<()> {
    let widths: [usize; N] = std::array::from_fn(|column| {
        let widths = rows.iter().map(|row| row[column].chars().count());
        widths.max().unwrap_or(0).min(WIDEST_COLUMN)
    });
    for row in rows {
        let mut line = format!("{:>1$}", row[0], widths[0]);
        for (cell, width) in row.iter().zip(widths).skip(1) {
            line += &format!("  {cell:<width$}");
        }
        writeln!(out, "{}", line.trim_end())?;
    }
    Ok(())
}
