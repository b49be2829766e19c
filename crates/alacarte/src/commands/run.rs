//! `alacarte run`: the tiered JIT and the random oracle.

use std::process::ExitCode;

use alacarte_jit::{Execution, Mode};
use alacarte_llvm::internal::Flavor;
use anyhow::{Context, bail};

use crate::launch::Launch;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  alacarte run main.c util.c -- input.txt       run a program with one argument
  alacarte run --trace app.bc                   watch functions being compiled and moved
  alacarte run --osr random --seed 7 main.c     wander among three versions of each function")]
pub struct Run {
    /// Which code to run
    #[arg(long, value_enum, default_value_t = Tier::Auto)]
    tier: Tier,
    /// When a running function changes its version
    #[arg(long, value_enum, default_value_t = Osr::Hot)]
    osr: Osr,
    /// The seed of --osr random
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Print a timeline of compiles and transitions on stderr
    #[arg(long)]
    trace: bool,
    /// Write /tmp/perf-PID.map, so that perf can name generated code
    #[arg(long)]
    perf: bool,
    #[command(flatten)]
    launch: Launch,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Tier {
    /// Base code at first, and optimized code for what gets hot
    Auto,
    /// Only quickly compiled code
    Base,
    /// Optimize each function on its first call
    Opt,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Osr {
    /// When a loop gets hot, and when an assumption fails
    Hot,
    /// Every few instructions, among three versions
    Random,
    /// Never; only later calls get optimized code
    Off,
}

impl Run {
    pub fn execute(self) -> anyhow::Result<ExitCode> {
        let (mode, flavor) = match (self.tier, self.osr) {
            (Tier::Auto, Osr::Random) => (Mode::Random { seed: self.seed }, Flavor::Plain),
            (_, Osr::Random) => {
                bail!("--osr random moves between versions, so it needs --tier auto")
            }
            (Tier::Auto, osr) => (
                Mode::Tiered {
                    osr: osr == Osr::Hot,
                },
                Flavor::ForSpeed,
            ),
            (Tier::Base, _) => (Mode::Base, Flavor::ForSpeed),
            (Tier::Opt, _) => (Mode::Optimized, Flavor::ForSpeed),
        };
        let module = self.launch.input.load(flavor, &[])?;
        let stats = self.launch.stats()?;
        let on_exit = Box::new(move |transitions| {
            if let Err(error) = stats.write(transitions, None) {
                crate::output::report(&error);
            }
        });
        let execution = Execution {
            mode,
            trace: self.trace,
            perf_map: self.perf,
            on_exit,
        };
        match alacarte_jit::run(module, self.launch.setup(), execution)
            .with_context(|| self.launch.input.describe())? {}
    }
}
