//! Builds one program from the same bitcode, with every safepoint armed and by clang.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use alacarte_corpus::{Level, Program, tools};
use alacarte_llvm::Unit;
use anyhow::{Context as _, Result, anyhow};
use inkwell::context::Context;
use inkwell::module::Module;
use inkwell::targets::{CodeModel, FileType, InitializationConfig, RelocMode, Target};
use inkwell::{AddressSpace, GlobalVisibility, OptimizationLevel};

pub struct Build {
    pub executable: PathBuf,
    /// To the object file.
    pub seconds: f64,
    /// Of machine code: that which is optimized, and that of base.
    pub bytes: [u64; 2],
}

/// Also returns the number of its safepoints.
pub fn armed(program: Program, folder: &Path) -> Result<(Build, usize)> {
    let (bitcode, object) = (
        program.bitcode(Level::O2)?,
        folder.join(format!("{program}.armed.o")),
    );
    let (began, context) = (Instant::now(), Context::create());
    let module =
        Module::parse_bitcode_from_path(bitcode, &context).map_err(|error| anyhow!("{error}"))?;
    let flag = module.add_global(context.i8_type(), None, "safepoint_flag");
    flag.set_visibility(GlobalVisibility::Hidden);
    let pointer = context.ptr_type(AddressSpace::default());
    let ty = context
        .void_type()
        .fn_type(&[pointer.into(), context.i32_type().into()], false);
    let mut unit = Unit::new(&module)?;
    unit.arm_at(flag)?;
    unit.notify(
        module.add_function("safepoint_left", ty, None),
        pointer.const_null(),
    )?;
    let safepoints = unit.optimize(alacarte_llvm::Level::O2)?.safepoints;
    write_object(&module, &object)?;
    let seconds = began.elapsed().as_secs_f64();
    Ok((link(program, &object, seconds)?, safepoints.len()))
}

pub fn plain(program: Program, folder: &Path) -> Result<Build> {
    let (bitcode, object) = (
        program.bitcode(Level::O2)?,
        folder.join(format!("{program}.plain.o")),
    );
    let began = Instant::now();
    tools::run(
        Command::new(tools::CLANG)
            .args(["-O2", "-c"])
            .arg(bitcode)
            .arg("-o")
            .arg(&object),
    )?;
    link(program, &object, began.elapsed().as_secs_f64())
}

fn write_object(module: &Module<'_>, object: &Path) -> Result<()> {
    Target::initialize_native(&InitializationConfig::default()).map_err(|error| anyhow!(error))?;
    let triple = module.get_triple();
    let target = Target::from_triple(&triple).map_err(|error| anyhow!("{error}"))?;
    let machine = target.create_target_machine(
        &triple,
        "x86-64",
        "",
        OptimizationLevel::Default,
        RelocMode::PIC,
        CodeModel::Small,
    );
    let written =
        machine
            .context("no target machine")?
            .write_to_file(module, FileType::Object, object);
    written.map_err(|error| anyhow!("{error}"))
}

fn link(program: Program, object: &Path, seconds: f64) -> Result<Build> {
    let (executable, flag) = (object.with_extension(""), object.with_file_name("flag.c"));
    std::fs::write(&flag, include_str!("flag.c"))?;
    let mut inputs = program.sources()?.arguments_with(&[object.into(), flag]);
    inputs.extend(program.is_cxx().then(|| "-lstdc++".into()));
    tools::run(&mut tools::clang_build(Level::O2, inputs, &executable))?;
    let symbols = tools::run(
        Command::new("nm")
            .args(["--print-size", "--radix=d"])
            .arg(object),
    )?;
    let mut bytes = [0; 2];
    for line in String::from_utf8_lossy(&symbols).lines() {
        if let [_, size, "t" | "T" | "W", name] = line.split(' ').collect::<Vec<_>>()[..] {
            bytes[usize::from(name.contains(".resume") || name.contains(".base"))] +=
                size.parse::<u64>()?;
        }
    }
    Ok(Build {
        executable,
        seconds,
        bytes,
    })
}
