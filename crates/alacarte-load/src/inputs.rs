//! Reads the files of a command, and makes one module of them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use alacarte_ir::{self as ir, Context, Effort, Machine, Module, ModuleRef};

use crate::clang::{Flavor, Unit};
use crate::error::{Fault, LoadError, SIZE_LIMIT, failure};
use crate::{admit, crash, names};

/// The contents of each file, and for a source its bitcode.
pub struct Inputs {
    pub(crate) files: Vec<(Unit, Vec<u8>)>,
    flavor: Flavor,
}

pub fn load(context: &Context, units: &[Unit], flavor: Flavor) -> Result<Module, LoadError> {
    Inputs::read(units, flavor)?.load(context)
}

impl Inputs {
    pub fn read(units: &[Unit], flavor: Flavor) -> Result<Self, LoadError> {
        let mut room = SIZE_LIMIT << 20;
        // A build may well have an empty source among others.
        let is_blank = |unit: &&Unit| {
            let is_empty = |file: std::fs::Metadata| file.is_file() && file.len() == 0;
            units.len() > 1 && unit.is_source() && unit.path.metadata().is_ok_and(is_empty)
        };
        let units: Vec<&Unit> = units.iter().filter(|unit| !is_blank(unit)).collect();
        let mut contents = units
            .iter()
            .map(|unit| read_within(&unit.path, room).inspect(|bytes| room -= bytes.len() as u64))
            .collect::<Result<Vec<_>, _>>()?;
        let sources = units.iter().copied().zip(0..);
        let (sources, indices): (Vec<&Unit>, Vec<usize>) =
            sources.filter(|(unit, _)| unit.is_source()).unzip();
        for (index, bitcode) in indices
            .into_iter()
            .zip(Unit::compile_all(&sources, flavor)?)
        {
            contents[index] = bitcode;
        }
        let files = units.into_iter().cloned().zip(contents).collect();
        Ok(Self { files, flavor })
    }

    pub fn load(&self, context: &Context) -> Result<Module, LoadError> {
        let machine = Machine::host(Effort::Quick).map_err(LoadError::Machine)?;
        let (mut program, mut names) = (None::<Module>, names::Names::default());
        let (flavor, is_one_of_many) = (self.flavor, self.files.len() > 1);
        for (unit, bytes) in &self.files {
            let path = &unit.path;
            let _reading = crash::Reading::start(path);
            let module = parse(context, path, bytes)?;
            check(*module, unit).map_err(|cause| failure(path, cause))?;
            machine.adopt(*module);
            if flavor == Flavor::ForSpeed {
                run_required_passes(*module).map_err(|cause| failure(path, cause))?;
            }
            if flavor == Flavor::ForSpeed && is_one_of_many {
                names::wrap(*module, &unit.wrapped);
                let earlier = program.as_deref().copied();
                names
                    .admit(*module, earlier)
                    .map_err(|cause| failure(path, cause))?;
            }
            match &program {
                Some(program) => program
                    .link(module)
                    .map_err(|cause| failure(path, self.clash(cause)))?,
                None => program = Some(module),
            }
        }
        program.ok_or(LoadError::NoCode)
    }

    /// A compilation database, whose units have folders, may well list several programs.
    fn clash(&self, cause: ir::Error) -> Fault {
        let is_from_database = self.files.iter().any(|(unit, _)| unit.folder.is_some());
        match is_from_database && cause.to_string().contains("multiply defined") {
            true => Fault::SeveralPrograms(cause),
            false => cause.into(),
        }
    }
}

/// The passes that clang runs even at `-O0`, because they change what a program does.
fn run_required_passes(module: ModuleRef) -> Result<(), Fault> {
    if module.functions().any(is_instrumented) {
        module.run_passes("function(ee-instrument)", None)?;
    }
    if module
        .functions()
        .any(|function| function.has_attribute("alwaysinline"))
    {
        module.run_passes("always-inline", None)?;
    }
    Ok(())
}

pub(crate) fn is_instrumented(function: ir::Value) -> bool {
    function.property("instrument-function-entry").is_some()
}

/// Refuses a file that is empty or too large.
pub fn read_file(path: &Path) -> Result<Vec<u8>, LoadError> {
    read_within(path, SIZE_LIMIT << 20)
}

/// `room` is what the files before this one have left of the limit.
fn read_within(path: &Path, room: u64) -> Result<Vec<u8>, LoadError> {
    let too_large = || failure(path, Fault::TooLarge);
    let file = File::open(path).map_err(|cause| failure(path, cause))?;
    if file.metadata().is_ok_and(|metadata| metadata.len() > room) {
        return Err(too_large());
    }
    let mut bytes = Vec::new();
    file.take(room + 1)
        .read_to_end(&mut bytes)
        .map_err(|cause| failure(path, cause))?;
    match bytes.len() as u64 {
        0 => Err(failure(path, Fault::Empty)),
        length if length > room => Err(too_large()),
        _ => Ok(bytes),
    }
}

fn parse(context: &Context, path: &Path, bytes: &[u8]) -> Result<Module, LoadError> {
    let name = path.to_string_lossy();
    let extension = path.extension().unwrap_or_default();
    let refuse = |fault: Fault| Err(failure(path, fault));
    if bytes.starts_with(b"BC\xC0\xDE") || bytes.starts_with(b"\xDE\xC0\x17\x0B") {
        return parse_bitcode(context, &name, bytes).map_err(|cause| failure(path, cause));
    }
    if bytes.starts_with(b"\x7fELF") || bytes.starts_with(b"!<arch>") {
        return refuse(Fault::MachineCode);
    }
    if extension == "bc" {
        return refuse(Fault::NoMagic);
    }
    if extension == "rs" {
        return refuse(Fault::Rust);
    }
    let text = decode_text(bytes);
    if let Some(position) = text.iter().position(|&byte| byte == 0) {
        let line = text[..position].split(|&byte| byte == b'\n').count();
        return refuse(Fault::Binary { line });
    }
    context.parse(&name, &text).map_err(|message| {
        let mut message = message
            .to_string()
            .replacen(" error:", "", 1)
            .trim_end()
            .to_owned();
        if extension != "ll" {
            message +=
                "\nThe file was read as LLVM IR, since its name does not end in .c, .cc or .cpp.";
        }
        LoadError::Syntax(message)
    })
}

fn check(module: ModuleRef, unit: &Unit) -> Result<(), Fault> {
    module
        .defined_functions()
        .try_for_each(|function| admit::check_size(function, || function.name()))?;
    admit::check_target(module)?;
    // Clang's own output is known to be valid.
    if !unit.is_source() {
        admit::check_validity(module)?;
        admit::exercise_debug_information(module);
    }
    Ok(())
}

/// Honours a byte-order mark. Without one the bytes stay as they are, since IR strings are bytes.
pub fn decode_text(bytes: &[u8]) -> Vec<u8> {
    match encoding_rs::Encoding::for_bom(bytes) {
        Some((encoding, length)) if encoding == encoding_rs::UTF_8 => bytes[length..].to_vec(),
        Some((encoding, _)) => encoding.decode(bytes).0.into_owned().into_bytes(),
        None => bytes.to_vec(),
    }
}

/// The major version of the LLVM that wrote `bitcode`.
pub(crate) fn producer_version(bitcode: &[u8]) -> Option<u32> {
    let producer = ir::bitcode_producer(bitcode);
    producer
        .strip_prefix("LLVM")?
        .split('.')
        .next()?
        .parse()
        .ok()
}

/// LLVM promises to read older bitcode only. Newer bitcode may parse and mean something else.
fn parse_bitcode(context: &Context, name: &str, bytes: &[u8]) -> Result<Module, Fault> {
    let ours = ir::version().0;
    if let Some(major) = producer_version(bytes).filter(|&major| major > ours) {
        return Err(Fault::Newer {
            theirs: major,
            ours,
        });
    }
    context.parse(name, bytes).map_err(|message| {
        let message = message.to_string();
        let cause = message
            .split_once("error: ")
            .map_or(&*message, |(_, cause)| cause);
        Fault::Damaged(cause.to_owned())
    })
}
