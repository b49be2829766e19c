//! Reads C, C++, `.ll` and `.bc` files into one verified module.

mod clang;
mod crash;

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

pub use clang::{Flavor, FrontEnd, find_clang};
pub use crash::exit_on_crash;

use crate::ir::{Context, Effort, Machine, Module};

/// The largest input file, in MiB.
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
    let mut contents = paths
        .iter()
        .map(|path| read_file(path))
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
    let too_large = || {
        failure(
            path,
            format!("the file is larger than the limit of {SIZE_LIMIT} MiB"),
        )
    };
    let file = File::open(path).map_err(|cause| failure(path, cause))?;
    if file
        .metadata()
        .is_ok_and(|metadata| metadata.len() > SIZE_LIMIT << 20)
    {
        return Err(too_large());
    }
    let mut bytes = Vec::new();
    file.take((SIZE_LIMIT << 20) + 1)
        .read_to_end(&mut bytes)
        .map_err(|cause| failure(path, cause))?;
    match bytes.len() as u64 {
        0 => Err(failure(path, "the file is empty")),
        length if length > SIZE_LIMIT << 20 => Err(too_large()),
        _ => Ok(bytes),
    }
}

fn parse(context: &Context, path: &Path, bytes: &[u8]) -> Result<Module, LoadError> {
    let name = path.to_string_lossy();
    let module = if bytes.starts_with(b"BC\xC0\xDE") || bytes.starts_with(b"\xDE\xC0\x17\x0B") {
        let module = context
            .parse(&name, bytes)
            .map_err(|message| failure(path, explain_bitcode(&message)))?;
        if clang::is_source(path) {
            // Clang's own output is known to be valid.
            return Ok(module);
        }
        module
    } else if path.extension().is_some_and(|extension| extension == "bc") {
        return Err(failure(
            path,
            "the file is truncated or is not bitcode: it lacks the magic number",
        ));
    } else {
        let text = decode_text(bytes);
        if text.contains(&0) {
            return Err(failure(path, "the file is not C, C++, LLVM IR or bitcode"));
        }
        let tidy = |message: String| {
            LoadError::Syntax(message.replacen(" error:", "", 1).trim_end().to_owned())
        };
        context.parse(&name, &text).map_err(tidy)?
    };
    let triple = module.triple();
    if !triple.is_empty() && !Machine::runs(&triple) {
        let host = Machine::host_triple();
        return Err(failure(
            path,
            format!("the code is for another target, {triple}; this machine is {host}"),
        ));
    }
    module.verify().map_err(|cause| {
        let broken = module
            .defined_functions()
            .find(|function| !function.is_valid());
        let place = broken.map(|function| format!(" in function `{}`", function.name()));
        failure(
            path,
            format!("invalid IR{}: {cause}", place.unwrap_or_default()),
        )
    })?;
    Ok(module)
}

/// Honours a byte-order mark. Without one the bytes stay as they are, since IR strings are bytes.
pub fn decode_text(bytes: &[u8]) -> Vec<u8> {
    match encoding_rs::Encoding::for_bom(bytes) {
        Some((encoding, length)) if encoding == encoding_rs::UTF_8 => bytes[length..].to_vec(),
        Some((encoding, _)) => encoding.decode(bytes).0.into_owned().into_bytes(),
        None => bytes.to_vec(),
    }
}

fn explain_bitcode(message: &str) -> String {
    let cause = message
        .split_once("error: ")
        .map_or(message, |(_, cause)| cause)
        .trim_end();
    let producer = cause
        .split_once("Producer: 'LLVM")
        .map(|(_, rest)| rest.trim_start());
    let major = producer.and_then(|version| version.split('.').next()?.parse::<u32>().ok());
    let ours = crate::ir::version().0;
    match major {
        Some(major) if major > ours => {
            format!(
                "the bitcode is from LLVM {major}, which is newer than alacarte's LLVM {ours}: {cause}"
            )
        }
        _ => format!("the bitcode is truncated or damaged: {cause}"),
    }
}
