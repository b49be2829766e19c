//! Compares every program under `programs/` with its native build, in every mode.
//!
//! To add a case, add a `.c`, `.cpp` or `.ll` file to any folder but `support`. Its first line says
//! what it guards. Further comment lines may say:
//!
//! | Line | Meaning |
//! |---|---|
//! | `with: FILE` | link this file too |
//! | `object: FILE`, `archive: FILE`, `library: FILE` | link it as machine code of that kind |
//! | `flags: WORDS` | flags for clang and for `alacarte` |
//! | `wrapper: WORDS` | a command that starts the program |
//! | `arguments: WORDS` | the program's arguments |
//! | `stdin: TEXT` | one line of standard input |
//! | `exit: N`, `signal: N` | how the program ends, if not with 0 |
//! | `statistics: none` | it ends in a way that leaves no chance to write `--stats` |
//! | `safepoints: none` | under `--passes O2` it reaches none |
//! | `safepoints: racy` | which of them it reaches depends on its threads or signals |
//! | `stock: differs` | clang's `-O2` changes what it does, so no one output fits `--deopt` |
//! | `OPT: ...` and its kin | FileCheck lines that hold after the default passes |
//!
//! The FileCheck lines keep a trap honest: they fail if LLVM stops making the transformation that
//! the case is about. Select tests by name, as in `cargo test --test programs scalar_promotion`.

use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

use alacarte_corpus::differential::{Invocation, Mode};
use alacarte_corpus::{Binary, Level, Sources, files_in, process, tools};
use anyhow::{Context, Result, ensure};
use libtest_mimic::{Arguments, Trial};

/// Only a run that waits for a background compile needs the full length of `support/case.h`.
const BRIEF: &str = "-DHOT=40000u";

const PASSES: &str =
    "mem2reg,adce,instsimplify,early-cse,sccp,loop-simplify,lcssa,loop-mssa(licm),sink,adce";

/// What `alacarte` is given.
#[derive(Clone, Copy)]
enum Input {
    FullLengthSource,
    Source,
    /// Unlike source, this has `optnone` and lacks lifetime markers and type-based aliasing.
    BitcodeFromO0,
}

const RUNS: [(&str, Mode, Input); 11] = [
    ("auto", Mode::Tier("auto"), Input::FullLengthSource),
    ("base", Mode::Tier("base"), Input::Source),
    ("opt", Mode::Tier("opt"), Input::Source),
    ("eager", Mode::Eager, Input::Source),
    ("eager_from_o0", Mode::Eager, Input::BitcodeFromO0),
    ("random_1", Mode::Random(1), Input::Source),
    ("random_2", Mode::Random(2), Input::BitcodeFromO0),
    ("verify", Mode::Verify, Input::Source),
    ("verify_o2", Mode::VerifyO2, Input::Source),
    ("random_o2", Mode::RandomO2(3), Input::Source),
    ("deopt", Mode::Deopt, Input::Source),
];

/// The other runs cover most of what these do, so a case makes only a third of them unless the tests
/// are run with `--include-ignored`.
const TAKING_TURNS: [&str; 6] = [
    "base",
    "opt",
    "eager_from_o0",
    "random_1",
    "random_2",
    "random_o2",
];

fn turn(title: &str) -> usize {
    title.bytes().map(usize::from).sum::<usize>() % 3
}

fn main() -> Result<()> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/programs");
    let support = root.join("support");
    let headers = files_in(&support)?;
    let mut trials = Vec::new();
    for folder in files_in(&root)?
        .into_iter()
        .filter(|entry| entry.is_dir() && *entry != support)
    {
        for path in files_in(&folder)? {
            let title = path.strip_prefix(&root)?.display().to_string();
            let case = Arc::new(Case::read(path, &headers)?);
            // `cc` leaves IR to clang.
            let can_deopt = !title.ends_with(".ll") && case.directives("stock").next().is_none();
            let runs = RUNS
                .into_iter()
                .filter(|run| can_deopt || run.1 != Mode::Deopt);
            for (name, mode, input) in runs {
                let case = case.clone();
                let rests = TAKING_TURNS.iter().position(|&own| own == name);
                let rests = rests.is_some_and(|index| index % 3 != turn(&title));
                let trial = trial(&title, name, move || case.check(mode, input));
                trials.push(trial.with_ignored_flag(rests));
            }
            if case.text.contains(" OPT:") || case.text.contains(" OPT-") {
                trials.push(trial(&title, "transformation", move || {
                    case.check_transformation()
                }));
            }
        }
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit()
}

fn trial(title: &str, name: &str, test: impl FnOnce() -> Result<()> + Send + 'static) -> Trial {
    Trial::test(format!("{title}::{name}"), || {
        test().map_err(|error| format!("{error:#}").into())
    })
}

struct Case {
    path: PathBuf,
    text: String,
    sources: Sources,
}

impl Case {
    fn read(path: PathBuf, headers: &[PathBuf]) -> Result<Self> {
        let name = path.file_stem().context("a case needs a name")?;
        let mut case = Self {
            text: fs::read_to_string(&path)?,
            sources: Sources::new(&name.to_string_lossy(), path.clone()),
            path,
        };
        let others = case
            .directives("with")
            .map(|file| case.path.with_file_name(file));
        let others: Vec<_> = others.collect();
        case.sources.files.extend(others);
        case.sources.headers = headers.to_vec();
        case.sources.flags = case.words("flags");
        Ok(case)
    }

    fn directives(&self, key: &str) -> impl Iterator<Item = &str> {
        self.text.lines().filter_map(move |line| {
            let comment = line.strip_prefix("// ").or(line.strip_prefix("; "))?;
            comment.strip_prefix(key)?.strip_prefix(": ")
        })
    }

    fn words(&self, key: &str) -> Vec<String> {
        let words = self.directives(key).flat_map(str::split_whitespace);
        words.map(String::from).collect()
    }

    fn number(&self, key: &str) -> Result<Option<i32>> {
        Ok(self.directives(key).next().map(str::parse).transpose()?)
    }

    fn check(&self, mode: Mode, input: Input) -> Result<()> {
        let mut sources = self.sources.clone();
        if !matches!(input, Input::FullLengthSource) {
            sources.flags.push(BRIEF.to_owned());
        }
        let kinds = [
            ("object", Binary::Object),
            ("archive", Binary::Archive),
            ("library", Binary::Library),
        ];
        for (key, kind) in kinds {
            for file in self.directives(key) {
                let helper = Sources::new(key, self.path.with_file_name(file));
                sources.binaries.push(helper.binary(kind)?);
            }
        }
        let lines = self.directives("stdin").flat_map(|line| [line, "\n"]);
        let invocation = Invocation {
            inputs: match input {
                Input::FullLengthSource | Input::Source => sources.arguments(),
                Input::BitcodeFromO0 => {
                    let mut inputs = sources.arguments_with(&[sources.bitcode(Level::O0)?]);
                    // A flag for the linker has the default one do the link, in place of gold.
                    inputs.push("-Wl,-O0".into());
                    inputs
                }
            },
            arguments: self.words("arguments"),
            wrapper: self.words("wrapper"),
            stdin: lines.collect::<String>().into(),
        };

        // Stock -O2 takes liberties with a few of the cases, with or without safepoints.
        let is_stock = matches!(mode, Mode::RandomO2(_) | Mode::VerifyO2 | Mode::Deopt);
        let level = if matches!(mode, Mode::RandomO2(_)) {
            Level::O2
        } else {
            Level::O0
        };
        let native = invocation.run_native(&sources.native(level)?)?;
        let ends_as_declared = match self.number("signal")? {
            Some(signal) => native.status.signal() == Some(signal),
            None => native.status.code() == Some(self.number("exit")?.unwrap_or(0)),
        };
        ensure!(
            ends_as_declared,
            "the case itself is wrong: {}",
            native.ending()
        );

        let alacarte = Command::new(env!("CARGO_BIN_EXE_alacarte"));
        let agreement = invocation.check(alacarte, mode, &native)?;
        let lacks = |key| self.directives(key).any(|value| value == "none");
        if lacks("statistics") || is_stock && lacks("safepoints") {
            return Ok(());
        }
        if is_stock && self.directives("safepoints").any(|value| value == "racy") {
            ensure!(
                agreement.statistics()?.transitions.down > 0,
                "no safepoint fired"
            );
            return Ok(());
        }
        agreement.made_transitions()
    }

    fn check_transformation(&self) -> Result<()> {
        for level in [Level::O0, Level::O2] {
            let mut clang = Command::new(tools::CLANG);
            clang.args(level.unoptimized_ir_flags());
            clang.args(["-Xclang", "-disable-O0-optnone", "-fno-discard-value-names"]);
            let bitcode = tools::run(clang.arg(&self.path).args(["-o", "-"]))?;

            let mut opt = Command::new(tools::OPT);
            opt.args(["-S", "-passes", PASSES]);
            let optimized = process::observe(&mut opt, &bitcode)?.succeeded()?;

            let mut file_check = Command::new(tools::FILE_CHECK);
            file_check.arg("--check-prefix=OPT").arg(&self.path);
            let verdict = process::observe(&mut file_check, &optimized.stdout)?.succeeded();
            verdict.with_context(|| format!("in the IR of clang {}", level.flag()))?;
        }
        Ok(())
    }
}
