//! `alacarte run`: the tiered JIT and the random oracle.

use std::process::ExitCode;

use alacarte_jit::{Execution, Launcher, Mode, Report};
use anyhow::{Context, bail};

use crate::launch::Launch;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  alacarte run main.c util.c -- input.txt       run a program with one argument
  alacarte run -O2 -pthread a.cpp b.o -lz       the command line that built it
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
    /// Only base code
    Base,
    /// Optimize each function on its first call
    Opt,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Osr {
    /// When a loop gets hot, and when an assumption fails
    Hot,
    /// The same transitions, at the first chance and with no waiting
    Eager,
    /// Every few instructions, among three versions
    Random,
    /// Never; only later calls get optimized code
    Off,
}

impl Run {
    pub fn execute(self) -> anyhow::Result<ExitCode> {
        let mode = match (self.tier, self.osr) {
            (Tier::Auto, Osr::Random) => None,
            (Tier::Auto, Osr::Eager) => Some(Mode::Eager),
            (_, Osr::Random) => {
                bail!("--osr random moves between versions, so it needs --tier auto")
            }
            (_, Osr::Eager) => bail!("--osr eager moves between tiers, so it needs --tier auto"),
            (Tier::Auto, osr) => Some(Mode::Tiered {
                osr: osr == Osr::Hot,
            }),
            (Tier::Base, _) => Some(Mode::Base),
            (Tier::Opt, _) => Some(Mode::Optimized),
        };
        let launcher = Launcher::split(&self.launch.arguments)?;
        let (inputs, setup, stats) = self.launch.read()?;
        let on_exit = stats.is_wanted().then(|| -> Box<Report> {
            Box::new(move |made| {
                stats
                    .write(made, &[])
                    .map_err(|error| format!("{error:#}").into())
            })
        });
        let execution = Execution {
            trace: self.trace,
            perf_map: self.perf,
            on_exit,
        };
        let started = match mode {
            Some(mode) => alacarte_jit::run(launcher, inputs, setup, execution, mode),
            None => {
                let module = inputs.load(&Default::default())?;
                alacarte_verify::run_at_random(launcher, module, setup, execution, self.seed)
            }
        };
        match started {
            // It names its file itself.
            Err(alacarte_jit::Error::Input(fault)) => Err(fault.into()),
            Err(cause) => Err(cause).with_context(|| self.launch.input.describe()),
        }
    }
}
