//! Times the instant back end and LLVM's of `-O0` on all functions of a bitcode file, after `mem2reg`.
//!
//! LLVM's is what `llc -O0` runs. Neither side is charged for starting, parsing or verifying.

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use alacarte_bench::exit_status;
use alacarte_llvm::{Error, InstantCode, Probes, Symbol};
use anyhow::{Result, anyhow};
use clap::Parser;
use inkwell::OptimizationLevel;
use inkwell::basic_block::BasicBlock;
use inkwell::context::Context;
use inkwell::module::Module;
use inkwell::passes::PassBuilderOptions;
use inkwell::targets::{CodeModel, FileType, InitializationConfig, RelocMode, Target};
use inkwell::values::{FunctionValue, InstructionOpcode};

/// The best of this many turns counts. Each has a fresh module, which the caches have not seen.
const TURNS: usize = 3;

/// Prints the figures as JSON.
#[derive(Parser)]
struct Options {
    bitcode: PathBuf,
}

fn main() -> ExitCode {
    exit_status(measure(&Options::parse()))
}

fn measure(options: &Options) -> Result<ExitCode> {
    Target::initialize_native(&InitializationConfig::default()).map_err(|cause| anyhow!(cause))?;
    let llvm = |cause: inkwell::support::LLVMString| anyhow!("{cause}");
    let (mut ours, mut theirs, mut sizes) = (Duration::MAX, Duration::MAX, [0; 2]);
    for _ in 0..TURNS {
        let context = Context::create();
        let module = Module::parse_bitcode_from_path(&options.bitcode, &context).map_err(llvm)?;
        let (triple, level) = (module.get_triple(), OptimizationLevel::None);
        let machine = (Target::from_triple(&triple).map_err(llvm)?)
            .create_target_machine(&triple, "", "", level, RelocMode::PIC, CodeModel::Small)
            .ok_or_else(|| anyhow!("LLVM has no code generator for this machine"))?;
        let passes = "always-inline,function(mem2reg)";
        (module.run_passes(passes, &machine, PassBuilderOptions::create())).map_err(llvm)?;
        // `llc` skips what is available elsewhere.
        let is_emitted = |each: &FunctionValue<'_>| {
            !each.as_global_value().is_declaration()
                && each.get_linkage() != inkwell::module::Linkage::AvailableExternally
        };
        let functions: Vec<_> = module.get_functions().filter(is_emitted).collect();

        // In base, labels are numbers. Only `new` sees to that.
        let jumps = |block: BasicBlock<'_>| {
            block
                .get_terminator()
                .is_some_and(|last| last.get_opcode() == InstructionOpcode::IndirectBr)
        };
        for &function in functions
            .iter()
            .filter(|each| each.get_basic_block_iter().any(jumps))
        {
            _ = InstantCode::new(function, &Probes::default(), |_| None);
        }

        let began = Instant::now();
        let compiled = functions
            .iter()
            .map(|&each| compiles(each))
            .collect::<Result<Vec<_>>>()?;
        ours = ours.min(began.elapsed());
        sizes = [0; 2];
        for (function, is_compiled) in functions.into_iter().zip(compiled) {
            let blocks = function.get_basic_block_iter();
            sizes[usize::from(is_compiled)] +=
                blocks.flat_map(|block| block.get_instructions()).count();
        }
        let began = Instant::now();
        (machine.write_to_memory_buffer(&module, FileType::Object)).map_err(llvm)?;
        theirs = theirs.min(began.elapsed());
    }
    let figures = serde_json::json!({
        "instant_ms": ours.as_secs_f64() * 1e3,
        "llvm_ms": theirs.as_secs_f64() * 1e3,
        "instructions": sizes[0] + sizes[1],
        "compiled": sizes[1],
    });
    println!("{figures}");
    Ok(ExitCode::SUCCESS)
}

fn compiles(function: FunctionValue<'_>) -> Result<bool> {
    const ANYWHERE: usize = 1 << 22;
    // SAFETY: the corpus is clang's output.
    match unsafe {
        InstantCode::as_is(function, &Probes::default(), |_| Some(Symbol::At(ANYWHERE)))
    } {
        Ok(code) => Ok(!std::hint::black_box(code.place(2 * ANYWHERE)?).is_empty()),
        Err(Error::Unsupported { .. }) => Ok(false),
        Err(cause) => Err(cause.into()),
    }
}
