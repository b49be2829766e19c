//! How much of a program's state gdb shows rightly in optimized builds, and at what cost.
//! `docs/debugging.md` describes the method.
//!
//!     cargo bench -p alacarte --bench debugging

mod arrivals;
mod costs;
mod score;
mod symbols;

use std::fs;
use std::path::Path;

use alacarte_corpus::tools::CLANG;
use alacarte_corpus::{Program, Sources, Workload};
use anyhow::{Context, Result};
use clap::Parser;

use costs::Build;
use score::{PATTERN, REFERENCE_FLAGS, Reference, Score};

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

#[derive(Parser)]
struct Options {
    /// Programs of the corpus, or absolute paths of C or C++ files that run without arguments.
    #[arg(default_values = ["bzip2", "lua"])]
    programs: Vec<String>,
    /// Report only these builds.
    #[arg(long, value_delimiter = ',', value_parser = BUILDS.map(|(name, _)| name))]
    builds: Vec<String>,
    /// How often each build runs its long workload.
    #[arg(long, default_value_t = 7, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,
    /// Leave out gdb, which takes most of the time.
    #[arg(long)]
    costs_only: bool,
    /// Cargo passes this to every benchmark.
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() -> Result<()> {
    let options = Options::parse();
    for name in &options.programs {
        measure(&Subject::named(name)?, &options)?;
    }
    Ok(())
}

/// A program with the arguments for its run under gdb and for its timed runs.
struct Subject {
    name: String,
    sources: Sources,
    short: Vec<String>,
    long: Vec<String>,
}

impl Subject {
    fn named(name: &str) -> Result<Self> {
        if let Some(program) = Program::ALL
            .into_iter()
            .find(|program| program.name() == name)
        {
            let [short, long] =
                [Workload::Short, Workload::Long].map(|size| program.arguments(size));
            return Ok(Self {
                name: name.into(),
                sources: program.sources()?,
                short,
                long,
            });
        }
        let file = Path::new(name);
        let stem = file.file_stem().filter(|_| file.is_file());
        let stem =
            stem.with_context(|| format!("{name} is neither a program of the corpus nor a file"))?;
        let sources = Sources::new(name, file.into());
        Ok(Self {
            name: stem.display().to_string(),
            sources,
            short: Vec::new(),
            long: Vec::new(),
        })
    }
}

fn measure(subject: &Subject, options: &Options) -> Result<()> {
    let Subject {
        name: program,
        sources,
        short,
        long,
    } = subject;
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR"))
        .join("debugging")
        .join(program);
    fs::create_dir_all(&folder)?;

    let unoptimized = Build {
        command: [CLANG].into_iter().chain(REFERENCE_FLAGS).collect(),
        executable: folder.join("reference"),
    };
    let observe = || {
        costs::compile(std::slice::from_ref(&unoptimized), sources)?;
        Reference::observe(&unoptimized.executable, short)
    };
    let reference = (!options.costs_only).then(observe).transpose()?;

    let is_chosen = |name: &str| {
        name == BUILDS[0].0 || options.builds.is_empty() || options.builds.iter().any(|b| b == name)
    };
    let (names, builds): (Vec<_>, Vec<_>) = BUILDS
        .into_iter()
        .filter(|(name, _)| is_chosen(name))
        .map(|(name, words)| {
            (
                name,
                Build {
                    command: words.into(),
                    executable: folder.join(name),
                },
            )
        })
        .unzip();
    let compile_times = costs::compile(&builds, sources)?;
    let run_times = costs::run(&builds, long, options.rounds)?;

    println!(
        "\n{program}; the differences are listed in {}/*.txt\n",
        folder.display()
    );
    println!(
        "| Build | Lines that stop | Right | Wrong | Right where it stops | Run time | Compile time | Code | File |"
    );
    println!("|---|---|---|---|---|---|---|---|---|");
    for (index, build) in builds.iter().enumerate() {
        if !options.builds.is_empty() && !options.builds.iter().any(|own| own == names[index]) {
            continue;
        }
        let shares = match &reference {
            None => "| | |".to_owned(),
            Some(reference) if names[index] == "deopt" => {
                report(build, &score_unoptimized_stops(reference, build, subject)?)?
            }
            Some(reference) => report(
                build,
                &reference.score(arrivals::PLAIN_GDB, &build.executable, short)?,
            )?,
        };
        let (code, file) = costs::sizes(&build.executable)?;
        println!(
            "| {} | {shares} | {:.2} | {:.2} | {} KB | {} KB |",
            names[index],
            run_times[index].div_duration_f64(run_times[0]),
            compile_times[index].div_duration_f64(compile_times[0]),
            code / 1000,
            file / 1000,
        );
    }
    Ok(())
}

/// Lists the differences beside the executable, and returns the four cells of the table.
fn report(build: &Build, score: &Score) -> Result<String> {
    fs::write(
        build.executable.with_extension("txt"),
        score.differences.join("\n") + "\n",
    )?;
    let share = |part: usize, whole: usize| 100.0 * part as f64 / whole.max(1) as f64;
    Ok(format!(
        "{:.1}% | {:.1}% | {:.2}% | {:.1}%",
        share(score.stops, score.lines),
        share(score.right, score.values()),
        share(score.wrong, score.values()),
        share(score.right, score.values() - score.unreached),
    ))
}

/// The pattern gives each declaration code of its own, and so moves the first arrivals. A build that
/// stops where `-O0` does must have it too.
fn score_unoptimized_stops(
    reference: &Reference,
    build: &Build,
    subject: &Subject,
) -> Result<Score> {
    let patterned = Build {
        command: [&build.command[..], &[PATTERN]].concat(),
        executable: build.executable.with_file_name("deopt-pattern"),
    };
    costs::compile(std::slice::from_ref(&patterned), &subject.sources)?;
    reference.score(&[ALACARTE, "gdb"], &patterned.executable, &subject.short)
}
