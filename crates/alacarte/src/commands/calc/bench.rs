//! `alacarte calc bench`.

use std::io::Write;
use std::time::Instant;

use alacarte_calculus::{Program, do_passes};
use clap::builder::RangedU64ValueParser;

use super::files::Passes;
use super::map::feasible;
use super::table::write_table;

/// Time the passes and both mappings, with every point's code written out, on random programs
#[derive(clap::Args)]
#[command(after_help = "Example:\n  alacarte calc bench --sizes 1000,10000")]
pub struct Bench {
    /// The numbers of instructions, with commas between
    #[arg(long, default_value = "1000,10000", value_delimiter = ',', value_parser = size_parser())]
    sizes: Vec<usize>,
    /// The rules to apply: cp, dce, hoist or rule files, with commas between
    #[arg(long, value_name = "LIST", default_value = Passes::DEFAULT)]
    passes: String,
    /// Picks the programs
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

/// The size of a random program.
pub fn size_parser() -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(2..=100_000)
}

impl Bench {
    pub fn execute(self, out: &mut impl Write) -> anyhow::Result<()> {
        let passes = Passes::read(&self.passes)?;
        let heading = [
            "size",
            "rewrites",
            "feasible up",
            "feasible down",
            "seconds",
        ];
        let mut rows = vec![heading.map(str::to_owned)];
        for size in self.sizes {
            let program = Program::random(self.seed, size);
            let start = Instant::now();
            let result = do_passes(&program, &passes.rules).map_err(|error| passes.blame(error))?;
            let [up, down] = [&result.up, &result.down].map(|mapping| feasible(mapping, size));
            let seconds = format!("{:.3}", start.elapsed().as_secs_f64());
            let rewrites: usize = result.applications.iter().sum();
            let [size, rewrites, up, down] = [size, rewrites, up, down].map(|n| n.to_string());
            rows.push([size, rewrites, up, down, seconds]);
        }
        Ok(write_table(&rows, out)?)
    }
}
