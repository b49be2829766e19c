//! Recognizes the jobs that compile optimized code with debug information, and reads their options.

use std::ffi::OsString;
use std::fs;
use std::io::{self, Write};
use std::panic::catch_unwind;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Once;

use alacarte_ir::backend::{Level, Settings, Switches};
use alacarte_ir::set_options;

use super::jobs::Job;
use crate::compile::{Failure, Mode, compile};

/// A job whose optimizer and code generator alacarte can run in clang's place.
pub struct Unit<'a> {
    job: &'a Job,
    settings: Settings,
    emits_assembly: bool,
}

/// Prefixes of the `-cc1` options that change clang's pass pipeline, its code generator or its
/// assembler in a way that neither the IR nor [`Settings`] records.
const LEFT_TO_CLANG: &[&str] = &[
    "--crel",
    "--gsframe",
    "-R",
    "-coverage-",
    "-disable-llvm-optzns",
    "-disable-llvm-passes",
    "-exception-model=seh",
    "-exception-model=sjlj",
    "-fbasic-block-",
    "-fbinutils-version",
    "-fcoverage-mapping",
    "-fdebug-info-for-profiling",
    "-fembed-",
    "-femit-dwarf-unwind",
    "-femulated-tls",
    "-fexperimental-call-graph-section",
    "-fexperimental-loop-fusion",
    "-fexperimental-sanitize",
    "-fforce-dwarf-frame",
    "-fjmc",
    "-floop-interchange",
    "-fmemory-profile",
    "-fmerge-functions",
    "-fms-hotpatch",
    "-fno-dwarf-directory-asm",
    "-fno-unique-section-names",
    "-fno-use-init-array",
    "-fno-zero-initialized-in-bss",
    "-fopenmp-targets",
    "-fpartition-static-data-sections",
    "-fpass-plugin",
    "-fprofile-",
    "-fpseudo-probe",
    "-fsanitize",
    "-fseparate-named-sections",
    "-fsplit-",
    "-fstack-size-section",
    "-ftime-report",
    "-fveclib",
    "-fvirtual-function-elimination",
    "-fwhole-program-vtables",
    "-fxray",
    "-gdwarf64",
    "-gstrict-dwarf",
    "-load",
    "-mrelax-",
    "-msave-temp-labels",
    "-msse2avx",
    "-mthread-model",
    "-no-integrated-as",
    "-opt-record-",
    "-stack-usage-file",
];

/// The options of LLVM's own that clang's driver passes for `-fdebug-types-section` and `-masm=intel`.
/// The second concerns only the assembly that is printed.
const TYPE_UNITS: &str = "-generate-type-units";
const INTEL_SYNTAX: &str = "-x86-asm-syntax=intel";

impl<'a> Unit<'a> {
    /// `None` for a job that optimizes no C or C++. An error is why the job is left to clang.
    pub fn recognize(job: &'a Job) -> Option<Result<Self, String>> {
        let language = job
            .value("-x")?
            .trim_end_matches("cpp-output")
            .trim_end_matches('-');
        let level = match job.suffix("-O")? {
            "1" | "g" => Level::O1,
            "2" => Level::O2,
            "3" | "fast" => Level::O3,
            "s" => Level::Os,
            "z" => Level::Oz,
            _ => return None,
        };
        let compiles =
            job.has("-S") || job.has("-emit-obj") || job.has("-emit-llvm-bc") && is_for_lto(job);
        let is_ours = job.has("-cc1") && compiles && matches!(language, "c" | "c++" | "");
        is_ours.then(|| obstacle(job).map_or_else(|| Ok(Self::new(job, level)), Err))
    }

    fn new(job: &'a Job, level: Level) -> Self {
        let features: Vec<_> = job
            .values("-target-feature")
            .map(|f| f.to_string_lossy())
            .collect();
        let switches = Switches {
            level,
            position_independent: job.value("-mrelocation-model") != Some("static"),
            unroll_loops: job.has("-funroll-loops")
                || (level != Level::O1 && !job.has("-fno-unroll-loops")),
            vectorize_loops: job.has("-vectorize-loops"),
            vectorize_slp: job.has("-vectorize-slp"),
            fuse_floats: job.suffix("-ffp-contract=") == Some("fast"),
            function_sections: job.has("-ffunction-sections"),
            data_sections: job.has("-fdata-sections"),
            address_significance: job.has("-faddrsig"),
            tune_for_lldb: job.suffix("-debugger-tuning=") == Some("lldb"),
            tls_descriptors: job.has("-enable-tlsdesc"),
            compression: match job.suffix("--compress-debug-sections=") {
                Some("zlib") => 1,
                Some("zstd") => 2,
                _ => 0,
            },
            loop_alignment: (job
                .suffix("-falign-loops=")
                .and_then(|bytes| bytes.parse().ok()))
            .unwrap_or(0),
            keep_interfaces: false,
            has_markers: false,
            orders_by_profile: true,
        };
        let processor = job.value("-target-cpu").unwrap_or("x86-64").to_owned();
        let settings = Settings {
            processor,
            features: features.join(","),
            split_name: job
                .values("-split-dwarf-file")
                .last()
                .unwrap_or_default()
                .into(),
            split_path: job
                .values("-split-dwarf-output")
                .last()
                .unwrap_or_default()
                .into(),
            switches,
        };
        Self {
            job,
            settings,
            emits_assembly: job.has("-S"),
        }
    }

    /// The command that writes the unit's unoptimized bitcode to standard output. It still makes
    /// the dependency file and the diagnostics.
    pub fn front_end(&self, mode: Mode) -> Command {
        let mut arguments: Vec<OsString> = self.job.arguments().to_vec();
        arguments.retain(|word| {
            !word.as_encoded_bytes().starts_with(b"-flto") && word != "-ffat-lto-objects"
        });
        for index in 1..arguments.len() {
            if arguments[index - 1] == "-o" {
                arguments[index] = "-".into();
            } else if arguments[index] == "-S" || arguments[index] == "-emit-obj" {
                arguments[index] = "-emit-llvm-bc".into();
            }
        }
        let mut command = Command::new(self.job.program());
        command.args(arguments).args(front_end_flags(mode));
        command
    }

    /// Whether clang would have left the optimizing to the linker, which knows nothing of variables.
    pub fn turns_lto_off(&self) -> bool {
        is_for_lto(self.job)
    }

    /// Does the rest of the job.
    pub fn finish(&self, bitcode: &[u8], mode: Mode) -> Result<(), Failure> {
        static TYPE_UNITS_SET: Once = Once::new();
        if self.job.has(TYPE_UNITS) {
            TYPE_UNITS_SET.call_once(|| set_options(&[TYPE_UNITS]));
        }
        let folders = self.system_folders();
        let compiled =
            catch_unwind(|| compile(bitcode, &self.settings, &folders, mode, self.emits_assembly));
        let bytes = compiled.map_err(|_| Failure::Internal("it has panicked".to_owned()))??;
        let output = self.job.output().unwrap_or(Path::new("-"));
        write(output, &bytes).map_err(|error| Failure::Complaint(error.to_string()))
    }

    /// Where system headers are. A folder that holds the source file itself does not count.
    fn system_folders(&self) -> Vec<PathBuf> {
        let flags = [
            "-isystem",
            "-idirafter",
            "-internal-isystem",
            "-internal-externc-isystem",
        ];
        let folders = flags
            .iter()
            .flat_map(|flag| self.job.values(flag))
            .map(PathBuf::from);
        let source = fs::canonicalize(self.job.input()).unwrap_or_default();
        let is_apart =
            |folder: &PathBuf| fs::canonicalize(folder).is_ok_and(|real| !source.starts_with(real));
        folders.filter(is_apart).collect()
    }
}

fn is_for_lto(job: &Job) -> bool {
    job.suffix("-flto=").is_some()
}

/// Whether the job is to describe variables at all.
pub fn has_variables(job: &Job) -> bool {
    (job.suffix("-debug-info-kind=")).is_some_and(|kind| !kind.starts_with("line-"))
}

fn obstacle(job: &Job) -> Option<String> {
    let triple = job.value("-triple").unwrap_or_default();
    let option = LEFT_TO_CLANG
        .iter()
        .find_map(|prefix| Some((prefix, job.suffix(prefix)?)));
    let large_model = job.suffix("-mcmodel=").filter(|&model| model == "large");
    if !triple.starts_with("x86_64-") || !triple.contains("-linux") || triple.ends_with("x32") {
        Some(format!("the target is {triple}, not x86-64 Linux"))
    } else if !has_variables(job) {
        Some("there is no -g".to_owned())
    } else if !matches!(job.suffix("-dwarf-version="), Some("4" | "5")) {
        Some("only DWARF 4 and 5 will do".to_owned())
    } else if job.input() == "-" {
        // It could not be read again if the job has to go back to clang.
        Some("the source is standard input".to_owned())
    } else if let Some(other) = job
        .values("-mllvm")
        .find(|&own| own != TYPE_UNITS && (own != INTEL_SYNTAX || job.has("-S")))
    {
        Some(format!(
            "only clang's own back end takes -mllvm {}",
            other.display()
        ))
    } else {
        let (prefix, rest) = option.or(large_model.map(|model| (&"-mcmodel=", model)))?;
        Some(format!("only clang's own back end takes {prefix}{rest}"))
    }
}

pub fn front_end_flags(mode: Mode) -> &'static [&'static str] {
    match mode {
        // The order of use lists steers some passes, so it must survive the trip.
        Mode::KeepNone => &["-disable-llvm-passes", "-emit-llvm-uselists"],
        Mode::KeepAll | Mode::Deopt => &["-disable-llvm-passes"],
    }
}

/// A regular file is replaced in one step, so that an interrupted build leaves no half of one.
fn write(output: &Path, bytes: &[u8]) -> io::Result<()> {
    if output == Path::new("-") {
        return io::stdout().write_all(bytes);
    }
    if output.exists() && !output.is_file() {
        return fs::write(output, bytes);
    }
    let folder = output.parent().unwrap_or(Path::new("."));
    let permissions = std::os::unix::fs::PermissionsExt::from_mode(0o666);
    let mut file = tempfile::Builder::new()
        .permissions(permissions)
        .tempfile_in(folder)?;
    file.write_all(bytes)?;
    file.persist(output)?;
    Ok(())
}
