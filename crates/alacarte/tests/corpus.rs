//! What alacarte promises about real programs, as seen from the command line.

use std::collections::BTreeSet;
use std::path::Path;
use std::process::Command;

use alacarte_corpus::Program::{Bzip2, Eigen, Json, Lua, Sqlite};
use alacarte_corpus::differential::{Agreement, Invocation, Mode, Points};
use alacarte_corpus::{BZIP2_40_KB, Level, Program, Sources, Workload, tools};
use anyhow::{Context, Result};
use serde::Deserialize;

const ALACARTE: &str = env!("CARGO_BIN_EXE_alacarte");

/// Makes a module of tests for each application. The attribute goes on those of SQLite and Eigen.
macro_rules! for_each_application {
    ($($check:ident $(#[$largest:meta])?),*) => {$(
        mod $check {
            use super::*;
            #[test]
            fn bzip2() -> Result<()> { super::$check(Bzip2) }
            #[test]
            fn lua() -> Result<()> { super::$check(Lua) }
            #[test]
            $(#[$largest])?
            fn sqlite() -> Result<()> { super::$check(Sqlite) }
            #[test]
            fn json() -> Result<()> { super::$check(Json) }
            #[test]
            $(#[$largest])?
            fn eigen() -> Result<()> { super::$check(Eigen) }
        }
    )*};
}

for_each_application!(
    short_run_matches_native,
    random_run_matches_native,
    verify_fires_99_percent_of_reached_points #[ignore = "weaves all of a large program, which takes up to a minute"],
    map_finds_99_percent_of_all_points_feasible
);

fn short_run_matches_native(program: Program) -> Result<()> {
    run_short(program, Level::O0, Mode::Tier("auto")).map(drop)
}

#[test]
fn eager_runs_of_c_match_native() -> Result<()> {
    eager_runs_go_both_ways([Bzip2, Lua])
}

#[test]
#[ignore = "optimizes each function of JSON and Eigen by itself, which takes more than a minute"]
fn eager_runs_of_cxx_match_native() -> Result<()> {
    eager_runs_go_both_ways([Json, Eigen])
}

fn eager_runs_go_both_ways(programs: [Program; 2]) -> Result<()> {
    for program in programs {
        let transitions = run_short(program, Level::O2, Mode::Eager)?
            .statistics()?
            .transitions;
        assert!(
            transitions.up > 10 && transitions.down > 10,
            "{program}: {transitions:?}"
        );
    }
    Ok(())
}

fn random_run_matches_native(program: Program) -> Result<()> {
    run_short(program, Level::O2, Mode::Random(1))?.made_transitions()
}

fn verify_fires_99_percent_of_reached_points(program: Program) -> Result<()> {
    let arguments = match program {
        Bzip2 => BZIP2_40_KB.map(String::from).into(),
        _ => program.arguments(Workload::Short),
    };
    let agreement = run_bitcode(program, Level::O2, arguments, Mode::Verify)?;
    agreement.made_transitions()?;
    let points = agreement.statistics()?.points.context("no points")?;
    assert!(
        points.reached > 1000 && points.fired <= points.reached,
        "{points:?}"
    );
    assert!(points.fired * 100 >= points.reached * 99, "{points:?}");
    Ok(())
}

/// Returns what the run has fired, which is 99% of what it reached.
fn verify_safepoints(program: Program) -> Result<Points> {
    let agreement = run_short(program, Level::O2, Mode::VerifyO2)?;
    agreement.made_transitions()?;
    agreement.statistics()?.points.context("no points")
}

#[test]
fn safepoints_fire_in_c() -> Result<()> {
    let (bzip2, lua) = (verify_safepoints(Bzip2)?, verify_safepoints(Lua)?);
    assert!(
        bzip2.fired > 50 && lua.fired > 1000 && lua.deep > 50,
        "{bzip2:?} {lua:?}"
    );
    Ok(())
}

#[test]
fn safepoints_fire_in_deep_chains_and_in_unwinding() -> Result<()> {
    let json = verify_safepoints(Json)?;
    assert!(json.deep > 100 && json.unwinding > 0, "{json:?}");
    Ok(())
}

#[test]
#[ignore = "compiles SQLite and Eigen with -O2 twice, which takes minutes"]
fn safepoints_fire_in_the_largest_programs() -> Result<()> {
    let (sqlite, eigen) = (verify_safepoints(Sqlite)?, verify_safepoints(Eigen)?);
    assert!(
        sqlite.fired > 1000 && eigen.deep > 20,
        "{sqlite:?} {eigen:?}"
    );
    Ok(())
}

/// Returns how many safepoints have fired, each in a run that did what the native one does.
fn deoptimize_at_each_safepoint(program: Program) -> Result<u64> {
    let invocation = Invocation::new(
        program.sources()?.arguments(),
        program.arguments(Workload::Short),
    );
    let native = invocation.run_native(&program.native(Level::O0)?)?;
    let agreement = invocation.check(
        Command::new(env!("CARGO_BIN_EXE_alacarte")),
        Mode::Deopt,
        &native,
    )?;
    Ok(agreement.statistics()?.transitions.down)
}

#[test]
fn a_debugger_can_deoptimize_at_each_safepoint() -> Result<()> {
    for (program, least) in [(Bzip2, 150), (Json, 500)] {
        assert!(deoptimize_at_each_safepoint(program)? > least, "{program}");
    }
    Ok(())
}

#[test]
#[ignore = "compiles Lua, SQLite and Eigen with -O2, which takes more than a minute"]
fn a_debugger_can_deoptimize_the_largest_programs() -> Result<()> {
    for (program, least) in [(Lua, 1500), (Sqlite, 3000), (Eigen, 150)] {
        assert!(deoptimize_at_each_safepoint(program)? > least, "{program}");
    }
    Ok(())
}

fn map_finds_99_percent_of_all_points_feasible(program: Program) -> Result<()> {
    let mut symbols = Command::new(tools::LLVM_NM);
    symbols.args(["--defined-only", "--portability"]);
    let symbols = String::from_utf8(tools::run(symbols.arg(program.bitcode(Level::O0)?))?)?;
    let symbols_of = |kinds: &[&str]| -> BTreeSet<&str> {
        let name = |line| {
            kinds
                .iter()
                .find_map(|kind| Some(str::split_once(line, kind)?.0))
        };
        symbols.lines().filter_map(name).collect()
    };

    let menu = map(program, &[])?;
    let listed = menu.functions.iter().map(|function| function.name.as_str());
    let listed: BTreeSet<_> = listed.collect();
    // A weak symbol of bitcode may be a function or a variable.
    assert_eq!(&listed - &symbols_of(&[" W "]), symbols_of(&[" T ", " t "]));
    for total in menu.totals() {
        assert!(total.feasible <= total.points, "{total:?}");
        assert!(total.feasible * 100 >= total.points * 99, "{total:?}");
    }
    Ok(())
}

#[test]
fn main_sort_has_the_sizes_in_the_paper() -> Result<()> {
    let menu = map(Bzip2, &["--function", "mainSort"])?;
    let [main_sort] = &menu.functions[..] else {
        panic!("expected one function: {menu:?}");
    };
    assert_eq!(
        (main_sort.base.instructions, main_sort.base.phis),
        (657, 32)
    );
    assert_eq!(main_sort.opt.instructions, 596);
    assert_eq!(main_sort.up.points, 657 - 32);
    assert_eq!(main_sort.down.points, 596 - main_sort.opt.phis);
    Ok(())
}

#[test]
fn each_strategy_reaches_at_least_as_far_as_the_one_before() -> Result<()> {
    let mut totals = Vec::new();
    for strategy in ["live", "live-opt", "avail", "full"] {
        totals.push(map(Bzip2, &["--strategy", strategy])?.totals());
    }
    for direction in 0..2 {
        let feasible: Vec<_> = totals.iter().map(|both| both[direction].feasible).collect();
        assert!(feasible.is_sorted(), "{totals:?}");
        let points = totals[0][direction].points;
        assert!(
            totals.iter().all(|both| both[direction].points == points),
            "{totals:?}"
        );
    }
    assert!(totals[0] != totals[3], "{totals:?}");
    Ok(())
}

#[test]
fn long_bzip2_run_goes_up() -> Result<()> {
    let agreement = run_long_from_source(Bzip2, Mode::Tier("auto"))?;
    assert!(agreement.statistics()?.transitions.up > 0);
    Ok(())
}

#[test]
fn long_lua_run_goes_up_inside_the_interpreter_loop() -> Result<()> {
    assert_went_up_in("luaV_execute", &run_long_from_source(Lua, Mode::Trace)?)
}

#[test]
fn one_long_loop_in_main_finishes_in_optimized_code() -> Result<()> {
    let example = own_source("hot_loop", "../../examples");
    let agreement = run_source(Command::new(ALACARTE), &example, Vec::new(), Mode::Trace)?;
    let transitions = agreement.statistics()?.transitions;
    assert!(transitions.up > transitions.down, "{transitions:?}");
    assert_went_up_in("main", &agreement)
}

#[test]
fn random_transitions_follow_the_seed() -> Result<()> {
    let transitions = |seed| {
        let agreement = run_short(Program::ComparatorSort, Level::O2, Mode::Random(seed))?;
        anyhow::Ok(agreement.statistics()?.transitions)
    };
    let first = transitions(1)?;
    assert_eq!(transitions(1)?, first);
    assert_ne!(transitions(2)?, first);
    Ok(())
}

#[test]
fn ten_million_transitions_fit_in_a_small_stack_with_flat_memory() -> Result<()> {
    let program = own_source("one_activation", "tests/fixtures");
    let run = |trips: u64| {
        let mut limited = Command::new("prlimit");
        limited.args(["--stack=1048576", ALACARTE]);
        let agreement = run_source(limited, &program, vec![trips.to_string()], Mode::Random(1))?;
        let transitions = agreement.statistics()?.transitions;
        anyhow::Ok((
            transitions.up + transitions.down,
            agreement.outcome.peak_bytes,
        ))
    };
    // The first run is long enough to compile all that the second needs, and gives the firing rate.
    const FEW_TRIPS: u64 = 500_000;
    let (few, first_peak) = run(FEW_TRIPS)?;
    assert!((10_000..1_000_000).contains(&few), "{few} transitions");
    let (many, second_peak) = run(FEW_TRIPS * 11_000_000 / few)?;
    assert!(many >= 10_000_000, "{many} transitions");
    assert!(
        second_peak < first_peak + many,
        "a byte or more leaks in each transition: the peak grew from {first_peak} to {second_peak}"
    );
    Ok(())
}

#[track_caller]
fn assert_went_up_in(function: &str, traced: &Agreement) -> Result<()> {
    assert!(traced.statistics()?.transitions.up > 0);
    let timeline = String::from_utf8_lossy(&traced.outcome.stderr);
    let says = |line: &str, expected| {
        let mut words = line.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
        words.any(|word| word == expected)
    };
    let went_up = |line| says(line, function) && says(line, "up");
    assert!(timeline.lines().any(went_up), "{timeline}");
    Ok(())
}

fn own_source(name: &str, folder: &str) -> Sources {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder);
    Sources::new(name, folder.join(format!("{name}.c")))
}

fn run_short(program: Program, level: Level, mode: Mode) -> Result<Agreement> {
    run_bitcode(program, level, program.arguments(Workload::Short), mode)
}

fn run_long_from_source(program: Program, mode: Mode) -> Result<Agreement> {
    let arguments = program.arguments(Workload::Long);
    run_source(Command::new(ALACARTE), &program.sources()?, arguments, mode)
}

fn run_bitcode(
    program: Program,
    level: Level,
    arguments: Vec<String>,
    mode: Mode,
) -> Result<Agreement> {
    let invocation = Invocation::new(vec![program.bitcode(level)?.into()], arguments);
    let native = invocation.run_native(&program.native(Level::O0)?)?;
    invocation.check(Command::new(ALACARTE), mode, &native.succeeded()?)
}

fn run_source(
    alacarte: Command,
    sources: &Sources,
    arguments: Vec<String>,
    mode: Mode,
) -> Result<Agreement> {
    let invocation = Invocation::new(sources.arguments(), arguments);
    let native = invocation.run_native(&sources.native(Level::O0)?)?;
    invocation.check(alacarte, mode, &native.succeeded()?)
}

fn map(program: Program, options: &[&str]) -> Result<Menu> {
    let mut command = Command::new(ALACARTE);
    command.arg("map").arg(program.bitcode(Level::O0)?);
    let json = tools::run(command.args(["--format", "json"]).args(options))?;
    let menu: Menu = serde_json::from_slice(&json)?;
    assert_eq!(menu.schema, 1);
    Ok(menu)
}

/// The part of `map --format json` that these tests read.
#[derive(Debug, Deserialize)]
struct Menu {
    schema: u32,
    functions: Vec<Function>,
}

#[derive(Debug, Deserialize)]
struct Function {
    name: String,
    base: Size,
    opt: Size,
    up: Direction,
    down: Direction,
}

#[derive(Debug, Deserialize)]
struct Size {
    instructions: u64,
    phis: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
struct Direction {
    points: u64,
    feasible: u64,
}

impl Menu {
    /// The sums over all functions, up and then down.
    fn totals(&self) -> [Direction; 2] {
        let mut totals = [Direction::default(); 2];
        for function in &self.functions {
            for (total, part) in totals.iter_mut().zip([function.up, function.down]) {
                total.points += part.points;
                total.feasible += part.feasible;
            }
        }
        totals
    }
}
