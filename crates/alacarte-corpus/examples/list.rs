//! Builds the corpus's bitcode and prints the command line of every workload, for use by hand:
//! `cargo run -p alacarte-corpus --example list`.

use alacarte_corpus::{Level, Program, Workload};

fn main() -> anyhow::Result<()> {
    for program in Program::ALL {
        for level in [Level::O0, Level::O2] {
            let bitcode = program.bitcode(level)?;
            for workload in [Workload::Short, Workload::Long] {
                let arguments = program.arguments(workload).join(" ");
                println!("alacarte run {} -- {arguments}", bitcode.display());
            }
        }
    }
    Ok(())
}
