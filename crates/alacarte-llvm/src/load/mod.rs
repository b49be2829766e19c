//! Reads C, C++, `.ll` and `.bc` files into one verified module.

mod admit;
mod clang;
mod crash;

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

pub use clang::{Flavor, FrontEnd, find_clang};
pub use crash::exit_on_crash;

use crate::ir::{self, Context, Effort, Machine, Module, ModuleRef};

/// The most input, of all files together, in MiB.
const SIZE_LIMIT: u64 = 512;

#[derive(Debug, thiserror::Error)]
pub enum LoadError {
    #[error("{}: {cause}", path.display())]
    File { path: PathBuf, cause: String },
    /// The message names the file, the line and the column itself.
    #[error("{0}")]
    Syntax(String),
    #[error("{0}")]
    Toolchain(String),
}

fn failure(path: &Path, cause: impl ToString) -> LoadError {
    LoadError::File {
        path: path.to_owned(),
        cause: cause.to_string().trim_end().to_owned(),
    }
}

pub fn load(
    context: &Context,
    paths: &[PathBuf],
    front_end: &FrontEnd,
) -> Result<Module, LoadError> {
    let mut room = SIZE_LIMIT << 20;
    let mut contents = paths
        .iter()
        .map(|path| read_within(path, room).inspect(|bytes| room -= bytes.len() as u64))
        .collect::<Result<Vec<_>, _>>()?;
    let (sources, indices): (Vec<&Path>, Vec<usize>) = paths
        .iter()
        .map(PathBuf::as_path)
        .zip(0..)
        .filter(|(path, _)| clang::is_source(path))
        .unzip();
    for (index, bitcode) in indices.into_iter().zip(front_end.compile(&sources)?) {
        contents[index] = bitcode;
    }
    let machine = Machine::host(Effort::Quick).map_err(LoadError::Toolchain)?;
    let mut program: Option<Module> = None;
    for (path, bytes) in paths.iter().zip(contents) {
        let _reading = crash::Reading::start(path);
        let module = parse(context, path, &bytes)?;
        check(*module, path).map_err(|cause| failure(path, cause))?;
        machine.adopt(*module);
        match &program {
            Some(program) => program.link(module).map_err(|cause| failure(path, cause))?,
            None => program = Some(module),
        }
    }
    program.ok_or_else(|| LoadError::Toolchain("no input file was given".into()))
}

/// Refuses a file that is empty or too large.
pub fn read_file(path: &Path) -> Result<Vec<u8>, LoadError> {
    read_within(path, SIZE_LIMIT << 20)
}

/// `room` is what the files before this one have left of the limit.
fn read_within(path: &Path, room: u64) -> Result<Vec<u8>, LoadError> {
    let too_large = || {
        failure(
            path,
            format!("the input is larger than the limit of {SIZE_LIMIT} MiB"),
        )
    };
    let file = File::open(path).map_err(|cause| failure(path, cause))?;
    if file.metadata().is_ok_and(|metadata| metadata.len() > room) {
        return Err(too_large());
    }
    let mut bytes = Vec::new();
    file.take(room + 1)
        .read_to_end(&mut bytes)
        .map_err(|cause| failure(path, cause))?;
    match bytes.len() as u64 {
        0 => Err(failure(path, "the file is empty")),
        length if length > room => Err(too_large()),
        _ => Ok(bytes),
    }
}

fn parse(context: &Context, path: &Path, bytes: &[u8]) -> Result<Module, LoadError> {
    let name = path.to_string_lossy();
    let extension = path.extension().unwrap_or_default();
    let refuse = |cause: &str| Err(failure(path, cause));
    if bytes.starts_with(b"BC\xC0\xDE") || bytes.starts_with(b"\xDE\xC0\x17\x0B") {
        return parse_bitcode(context, &name, bytes).map_err(|cause| failure(path, cause));
    }
    if bytes.starts_with(b"\x7fELF") || bytes.starts_with(b"!<arch>") {
        return refuse(
            "this is machine code, not bitcode; pass its sources, or name a library with -l",
        );
    }
    if extension == "bc" {
        return refuse("the file is truncated or is not bitcode: it lacks the magic number");
    }
    if extension == "rs" {
        return refuse("Rust is taken as bitcode; make that with `rustc --emit=llvm-bc`");
    }
    let text = decode_text(bytes);
    if let Some(position) = text.iter().position(|&byte| byte == 0) {
        let line = text[..position].split(|&byte| byte == b'\n').count();
        return refuse(&format!(
            "the file is not C, C++, LLVM IR or bitcode: line {line} holds a NUL"
        ));
    }
    context.parse(&name, &text).map_err(|message| {
        let mut message = message.replacen(" error:", "", 1).trim_end().to_owned();
        if extension != "ll" {
            message +=
                "\nThe file was read as LLVM IR, since its name does not end in .c, .cc or .cpp.";
        }
        LoadError::Syntax(message)
    })
}

fn check(module: ModuleRef, path: &Path) -> Result<(), String> {
    admit::check_size(module)?;
    // Clang's own output is known to be valid.
    if !clang::is_source(path) {
        admit::check_target(module)?;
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

/// LLVM promises to read older bitcode only. Newer bitcode may parse and mean something else.
fn parse_bitcode(context: &Context, name: &str, bytes: &[u8]) -> Result<Module, String> {
    let producer = ir::bitcode_producer(bytes);
    let major = producer
        .strip_prefix("LLVM")
        .and_then(|version| version.split('.').next()?.parse::<u32>().ok());
    let ours = ir::version().0;
    if let Some(major) = major.filter(|&major| major > ours) {
        return Err(format!(
            "the bitcode is from LLVM {major}, which is newer than alacarte's LLVM {ours}; \
             make it with a compiler that is built on LLVM {ours} or older"
        ));
    }
    context.parse(name, bytes).map_err(|message| {
        let cause = message
            .split_once("error: ")
            .map_or(&*message, |(_, cause)| cause);
        format!("the bitcode is truncated or damaged: {cause}")
    })
}
