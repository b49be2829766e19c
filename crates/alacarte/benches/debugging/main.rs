//! How much of a program's state gdb and lldb show rightly in optimized builds, and at what cost.
//! `docs/debugging.md` describes the method.
//!
//!     cargo bench -p alacarte --bench debugging

mod costs;
mod places;
mod probe;
mod reference;
mod score;
mod subject;
mod tables;

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;

use alacarte_corpus::tools::CLANG;
use anyhow::Result;
use clap::Parser;

use costs::Build;
use places::Stops;
use probe::{Debugger, Probe};
use reference::{Origin, PATTERN, Reference, Selection, Unoptimized};
use score::Score;
use subject::Subject;
use tables::{CostTable, ScoreTable};

const ALACARTE: &str = env!("CARGO_BIN_EXE_alacarte");

/// The first is the one that times are compared with.
const BUILDS: [(&str, &[&str]); 9] = [
    ("clang", &[CLANG, "-O2", "-g"]),
    (
        "extend-liveness",
        &[CLANG, "-O2", "-g", "-fextend-variable-liveness"],
    ),
    ("clang-O0", &[CLANG, "-O0", "-g", PATTERN]),
    ("clang-Og", &[CLANG, "-Og", "-g"]),
    ("gcc", &["gcc", "-O2", "-g"]),
    ("keep-none", &[ALACARTE, "cc", "-O2", "-g", "--keep=none"]),
    ("alacarte", &[ALACARTE, "cc", "-O2", "-g"]),
    ("deopt", &[ALACARTE, "cc", "-O2", "-g", "--deopt"]),
    ("deopt-plain-gdb", &[ALACARTE, "cc", "-O2", "-g", "--deopt"]),
];

const RANDOM_STOPS: usize = 500;

type Compiler = (&'static str, &'static [&'static str]);

#[derive(Parser)]
struct Options {
    /// Programs of the corpus; C or C++ files that run without arguments, or folders of them, absolute or
    /// from `crates/alacarte`; `large`, one function of 5,000 pairs of lines, or `large-N` with N pairs.
    #[arg(default_values = ["bzip2", "lua"])]
    programs: Vec<String>,
    /// Report only these builds.
    #[arg(long, value_delimiter = ',', value_parser = BUILDS.map(|(name, _)| name))]
    builds: Vec<String>,
    /// Each is compared with itself on the unoptimized build.
    #[arg(long, value_delimiter = ',', default_value = "gdb,lldb")]
    debuggers: Vec<Debugger>,
    /// Where to stop.
    #[arg(long, default_value = "lines")]
    stops: Stops,
    /// Stop at this many places of the program's own files, and as many of system headers.
    /// [default: all lines, or 500 random stops]
    #[arg(long, value_name = "N")]
    sample: Option<usize>,
    /// Chooses the sample and the random instructions.
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Do not stop in headers under /usr.
    #[arg(long)]
    skip_system: bool,
    /// How often each build runs its long workload.
    #[arg(long, default_value_t = 7, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,
    /// Leave out the debuggers, which take most of the time.
    #[arg(long)]
    costs_only: bool,
    /// Leave out the timed runs and the table of costs.
    #[arg(long, conflicts_with_all = ["costs_only", "rounds"])]
    scores_only: bool,
    /// Cargo passes this to every benchmark.
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() -> Result<()> {
    let options = Options::parse();
    let mut subjects = Vec::new();
    for name in &options.programs {
        subjects.extend(Subject::named(name)?);
    }
    let is_chosen =
        |name: &str| options.builds.is_empty() || options.builds.iter().any(|own| own == name);
    let chosen: Vec<_> = BUILDS.into_iter().filter(|own| is_chosen(own.0)).collect();

    // Costs come first: a child's peak memory starts from ours, which scoring raises.
    if !options.scores_only {
        report_costs(&subjects, &chosen, options.rounds)?;
    }
    if !options.costs_only {
        report_scores(&subjects, &chosen, &options)?;
    }
    Ok(())
}

fn builds(subject: &Subject, compilers: &[Compiler]) -> Vec<Build> {
    let build = |&(name, words): &Compiler| Build {
        command: words.into(),
        executable: subject.folder.join(name),
    };
    compilers.iter().map(build).collect()
}

fn report_costs(subjects: &[Subject], chosen: &[Compiler], rounds: u32) -> Result<()> {
    let mut compilers = [&BUILDS[..1], chosen].concat();
    compilers.dedup();
    // The baseline's own rows would double the table of a folder, and be all ones.
    let hides_baseline = compilers.len() > 1 && (subjects.len() > 1 || chosen[0] != BUILDS[0]);
    let mut table = CostTable::start();
    for subject in subjects {
        let Subject { sources, long, .. } = subject;
        let costs = costs::measure(&builds(subject, &compilers), sources, long, rounds)?;
        for ((name, _), own) in compilers.iter().zip(&costs).skip(hides_baseline.into()) {
            table.add(&sources.name, name, own, &costs[0]);
        }
    }
    table.finish();
    Ok(())
}

fn report_scores(subjects: &[Subject], chosen: &[Compiler], options: &Options) -> Result<()> {
    let selection = Selection {
        stops: options.stops,
        sample: (options.sample).or((options.stops == Stops::Random).then_some(RANDOM_STOPS)),
        seed: options.seed,
        skips_system: options.skip_system,
    };
    let mut table = ScoreTable::start(options.stops, &options.debuggers);
    let mut left_out = BTreeMap::<_, BTreeMap<String, usize>>::new();
    for subject in subjects {
        if options.scores_only {
            costs::compile(&builds(subject, chosen), &subject.sources)?;
        }
        let unoptimized = Unoptimized::build(&subject.sources, &subject.folder, selection)?;
        let mut references = Vec::new();
        for &debugger in &options.debuggers {
            let reference = unoptimized.observe(debugger, &subject.short)?;
            let totals = left_out.entry(debugger.name()).or_default();
            for (reason, count) in &reference.left_out {
                *totals.entry(reason.clone()).or_default() += count;
            }
            references.push((debugger, reference));
        }
        for &compiler in chosen {
            let scores = score_build(subject, compiler, options.stops, &references)?;
            table.add(&subject.sources.name, compiler.0, &scores);
        }
    }
    table.finish();

    println!();
    for (debugger, counts) in left_out {
        let counts = counts.iter().filter(|(_, count)| **count > 0);
        let counts = counts.map(|(reason, count)| format!("{count} {reason}"));
        let counts: Vec<_> = counts.collect();
        println!("Left out in {debugger}: {}.", counts.join(", "));
    }
    let folder = subject::output_folder();
    println!("The differences are in {}/*/*.txt.", folder.display());
    Ok(())
}

/// Lists the differences beside the executable, and returns the scores in each debugger.
fn score_build(
    subject: &Subject,
    compiler: Compiler,
    stops: Stops,
    references: &[(Debugger, Reference)],
) -> Result<Vec<BTreeMap<Origin, Score>>> {
    let name = compiler.0;
    // A crash stops optimized code where it is, with the script as without it.
    let deoptimizes = name == "deopt" && stops == Stops::Lines;
    let executable = if deoptimizes {
        build_with_pattern(subject, compiler)?
    } else {
        subject.folder.join(name)
    };
    let mode = match stops {
        Stops::Lines => "",
        Stops::Random => ".random",
    };
    let mut scores = Vec::new();
    for &(debugger, ref reference) in references {
        let probe = Probe {
            debugger,
            deoptimizes,
            executable: &executable,
            arguments: &subject.short,
            environment: &[],
        };
        let comparison = score::compare(reference, probe)?;
        let file = format!("{name}.{}{mode}.txt", debugger.name());
        fs::write(subject.folder.join(file), comparison.listing())?;
        scores.push(comparison.scores);
    }
    Ok(scores)
}

/// The pattern gives each declaration code of its own, and so moves the first arrivals. A build that
/// stops where `-O0` does must have it too.
fn build_with_pattern(subject: &Subject, (name, words): Compiler) -> Result<PathBuf> {
    let build = Build {
        command: [words, &[PATTERN]].concat(),
        executable: subject.folder.join(format!("{name}-pattern")),
    };
    costs::compile(std::slice::from_ref(&build), &subject.sources)?;
    Ok(build.executable)
}
