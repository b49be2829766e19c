//! The rows of the benchmark: what is compared with what, and the target for each ratio.

use alacarte_corpus::{Level, Program, Workload};
use anyhow::{Context, Result};

use crate::figures::{Comparison, Figure, Measure, Target};
use crate::session::{Contender, Run, Session, run_helper};

const CLANG_O0: Contender = Contender::Clang(Level::O0);
const CLANG_O2: Contender = Contender::Clang(Level::O2);
const APPLICATIONS: &[Program] = &[
    Program::Bzip2,
    Program::Lua,
    Program::Sqlite,
    Program::Json,
    Program::Eigen,
];
const KERNELS: &[Program] = &[
    Program::NestedLoops,
    Program::LongLoop,
    Program::ComparatorSort,
];
const COMPARATOR: &[Program] = &[Program::ComparatorSort];

/// The sections of the smaller generated function, which give it about ten thousand instructions.
const SECTIONS: usize = 250;

pub const ALL: &[Measure] = &[
    Measure {
        key: "short",
        title: "Short workloads, against clang -O0 build plus run",
        unit: "s",
        target: Some(Target::AtMost(0.5)),
        take: |session| {
            let context = [CLANG_O2, Contender::Lli];
            compare(
                session,
                APPLICATIONS,
                Workload::Short,
                whole_process,
                &[CLANG_O0],
                &context,
            )
        },
    },
    Measure {
        key: "link",
        title: "Making the executable, against clang -O0 build plus short run",
        unit: "s",
        target: None,
        take: link_against_clang,
    },
    Measure {
        key: "long",
        title: "Long workloads, against the better clang build plus run",
        unit: "s",
        target: Some(Target::AtMost(0.55)),
        take: |session| {
            let (rivals, context) = ([CLANG_O0, CLANG_O2], [Contender::Lli]);
            compare(
                session,
                APPLICATIONS,
                Workload::Long,
                whole_process,
                &rivals,
                &context,
            )
        },
    },
    Measure {
        key: "steady",
        title: "Steady state, against clang -O2",
        unit: "s",
        target: Some(Target::AtMost(0.95)),
        take: |session| against_clang_o2(session, APPLICATIONS, steady_state),
    },
    Measure {
        key: "kernels-steady",
        title: "Kernels, steady state, against clang -O2",
        unit: "s",
        target: Some(Target::AtMost(1.05)),
        take: |session| against_clang_o2(session, KERNELS, steady_state),
    },
    Measure {
        key: "comparator-steady",
        title: "Comparator kernel, steady state, against clang -O2",
        unit: "s",
        target: Some(Target::Below(1.0)),
        take: |session| against_clang_o2(session, COMPARATOR, steady_state),
    },
    Measure {
        key: "comparator-whole",
        title: "Comparator kernel, against clang -O2 build plus run",
        unit: "s",
        target: Some(Target::Below(1.0)),
        take: |session| against_clang_o2(session, COMPARATOR, whole_process),
    },
    Measure {
        key: "instant-time",
        title: "Time of the instant back end, against that of llc -O0",
        unit: "ms",
        target: Some(Target::AtMost(0.2)),
        take: |session| instant_costs(session, [("instant", "instant_ms"), ("llc -O0", "llvm_ms")]),
    },
    Measure {
        key: "instant-coverage",
        title: "All instructions, against those that it compiles",
        unit: "instructions",
        target: Some(Target::AtMost(1.02)),
        take: |session| instant_costs(session, [("all", "instructions"), ("compiled", "compiled")]),
    },
    Measure {
        key: "instant-scaling",
        title: "Its time on a function ten times the size",
        unit: "ms",
        target: Some(Target::AtMost(15.0)),
        take: instant_scaling,
    },
    Measure {
        key: "armed",
        title: "Armed safepoints that never fire, against the same -O2 code without them",
        unit: "ms",
        target: Some(Target::AtMost(1.03)),
        take: |_| osr_costs("armed", ["armed", "plain"]),
    },
    Measure {
        key: "transition",
        title: "One warm transition, against an indirect call",
        unit: "ns",
        target: None,
        take: |_| osr_costs("transition", ["transition", "indirect call"]),
    },
    Measure {
        key: "mapping",
        title: "Mapping SQLite, against the time in LLVM's passes",
        unit: "ms",
        target: Some(Target::AtMost(2.0)),
        take: mapping_against_passes,
    },
    Measure {
        key: "scaling-time",
        title: "Time of map on a function ten times the size",
        unit: "s",
        target: Some(Target::AtMost(15.0)),
        take: |session| scaling(session, whole_process),
    },
    Measure {
        key: "scaling-memory",
        title: "Memory of map on a function ten times the size",
        unit: "MiB",
        target: Some(Target::AtMost(15.0)),
        take: |session| scaling(session, peak_memory),
    },
    Measure {
        key: "memory",
        title: "Peak memory on the long workloads, against lli",
        unit: "MiB",
        target: Some(Target::AtMost(1.5)),
        take: |session| {
            compare(
                session,
                &Program::ALL,
                Workload::Long,
                peak_memory,
                &[Contender::Lli],
                &[],
            )
        },
    },
];

/// Picks one figure out of a run.
type Reading = fn(&Run) -> Result<f64>;

fn whole_process(run: &Run) -> Result<f64> {
    Ok(run.elapsed.as_secs_f64())
}

fn steady_state(run: &Run) -> Result<f64> {
    let reported = run
        .steady_state
        .context("the workload did not time itself")?;
    Ok(reported.as_secs_f64())
}

fn peak_memory(run: &Run) -> Result<f64> {
    Ok(run.peak_bytes as f64 / f64::from(1 << 20))
}

fn against_clang_o2(
    session: &mut Session,
    programs: &[Program],
    reading: Reading,
) -> Result<Vec<Comparison>> {
    compare(session, programs, Workload::Long, reading, &[CLANG_O2], &[])
}

fn compare(
    session: &mut Session,
    programs: &[Program],
    workload: Workload,
    reading: Reading,
    rivals: &[Contender],
    context: &[Contender],
) -> Result<Vec<Comparison>> {
    let mut comparisons = Vec::new();
    for program in session.selected(programs) {
        let mut figure = |contender: &Contender| {
            let run = session.run(*contender, program, workload)?;
            Ok(Figure::new(contender.name(), reading(&run)?))
        };
        comparisons.push(Comparison {
            subject: program.name(),
            rivals: rivals.iter().map(&mut figure).collect::<Result<_>>()?,
            ours: figure(&Contender::Alacarte)?,
            context: context.iter().map(&mut figure).collect::<Result<_>>()?,
        });
    }
    Ok(comparisons)
}

fn link_against_clang(session: &mut Session) -> Result<Vec<Comparison>> {
    let mut comparisons = Vec::new();
    for program in session.selected(APPLICATIONS) {
        let clang = whole_process(&session.run(CLANG_O0, program, Workload::Short)?)?;
        comparisons.push(Comparison::pair(
            program.name(),
            Figure::new("link", session.link_seconds(program)?),
            Figure::new(CLANG_O0.name(), clang),
        ));
    }
    Ok(comparisons)
}

fn mapping_against_passes(session: &mut Session) -> Result<Vec<Comparison>> {
    let mut comparisons = Vec::new();
    for program in session.selected(&[Program::Sqlite]) {
        let json = session.map(&program.bitcode(Level::O2)?)?.stdout;
        let menu: serde_json::Value = serde_json::from_slice(&json)?;
        let figure = |key| {
            let value = menu["timing"][key].as_f64();
            anyhow::Ok(Figure::new(
                key,
                value.with_context(|| format!("map gave no {key}"))?,
            ))
        };
        comparisons.push(Comparison::pair(
            program.name(),
            figure("mapping_ms")?,
            figure("passes_ms")?,
        ));
    }
    Ok(comparisons)
}

/// `keys` are the label and the JSON key of our figure, and then of the rival's.
fn instant_costs(
    session: &mut Session,
    keys: [(&'static str, &str); 2],
) -> Result<Vec<Comparison>> {
    let mut comparisons = Vec::new();
    for program in session.selected(APPLICATIONS) {
        let bitcode = program.bitcode(Level::O2)?;
        let [ours, rival] = keys.map(|(label, key)| {
            anyhow::Ok(Figure::new(label, session.instant_cost(&bitcode, key)?))
        });
        comparisons.push(Comparison::pair(program.name(), ours?, rival?));
    }
    Ok(comparisons)
}

fn instant_scaling(session: &mut Session) -> Result<Vec<Comparison>> {
    let [small, large] =
        [("small", SECTIONS), ("ten times the size", 10 * SECTIONS)].map(|(label, sections)| {
            let bitcode = session.generate(sections)?;
            anyhow::Ok(Figure::new(
                label,
                session.instant_cost(&bitcode, "instant_ms")?,
            ))
        });
    Ok(vec![Comparison::pair("generated", large?, small?)])
}

fn osr_costs(measure: &str, labels: [&'static str; 2]) -> Result<Vec<Comparison>> {
    let json = run_helper("osr-costs", measure.as_ref())?;
    let costs: Vec<(String, f64, f64)> = serde_json::from_slice(&json)?;
    let comparison = |(subject, ours, rival): (String, _, _)| {
        let (ours, rival) = (Figure::new(labels[0], ours), Figure::new(labels[1], rival));
        Comparison::pair(subject.leak(), ours, rival)
    };
    Ok(costs.into_iter().map(comparison).collect())
}

fn scaling(session: &mut Session, reading: Reading) -> Result<Vec<Comparison>> {
    let small = Figure::new("small", reading(&session.map_generated(SECTIONS)?)?);
    let large = Figure::new(
        "ten times the size",
        reading(&session.map_generated(10 * SECTIONS)?)?,
    );
    Ok(vec![Comparison::pair("generated", large, small)])
}
