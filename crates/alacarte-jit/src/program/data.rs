//! The module that holds the program's variables.

use std::io;

use alacarte_llvm::ir::{self, Builder, Module};

use super::RESERVATION;

pub(super) const TRAMPOLINE: &str = "alacarte.call";

/// A zeroed variable from this size on gets pages of its own, which cost nothing until touched.
const LARGE: u64 = 1 << 20;
const PAGE: u32 = 4096;

/// Adds to `symbols` the variables that it does not put in the module.
pub(super) fn split_off(program: &Module, symbols: &mut Vec<(Vec<u8>, u64)>) -> io::Result<Module> {
    let size = |variable: ir::Value| program.size_of(variable.content_type());
    let mut small = Vec::new();
    for (variable, value) in program
        .variables()
        .filter_map(|v| Some((v, v.initializer()?)))
    {
        if size(variable) >= LARGE
            && value == value.ty().zero()
            && !variable.is_thread_local()
            && variable.alignment() <= PAGE
        {
            symbols.push((variable.name_bytes(), map_zeros(size(variable))?));
        } else {
            small.push((variable, value));
        }
    }
    let is_near = small
        .iter()
        .map(|&(variable, _)| size(variable))
        .sum::<u64>()
        < RESERVATION as u64 / 2;
    small
        .iter()
        .for_each(|&(variable, _)| variable.set_dso_local(is_near));
    let data = program.sibling();
    data.copy_assembly_from(**program);
    for (variable, value) in small {
        data.import(variable)
            .set_initializer(Some(data.import(value)));
    }
    add_trampoline(&data);
    Ok(data)
}

fn map_zeros(size: u64) -> io::Result<u64> {
    let (access, kind) = (
        libc::PROT_READ | libc::PROT_WRITE,
        libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE,
    );
    // SAFETY: a new anonymous mapping disturbs nothing.
    let address = unsafe { libc::mmap(std::ptr::null_mut(), size as usize, access, kind, -1, 0) };
    if address == libc::MAP_FAILED {
        Err(io::Error::last_os_error())
    } else {
        Ok(address as u64)
    }
}

fn add_trampoline(module: &Module) {
    let builder = Builder::new(**module);
    let (word, pointer) = (builder.types.int(64), builder.types.pointer());
    let function = module.add_function(TRAMPOLINE, word.function(&[word, word, word, pointer]));
    function.add_attribute("nounwind");
    let arguments: Vec<_> = function.arguments().collect();
    builder.at_end(function.append_block("")).ret(builder.call(
        word,
        arguments[3],
        &arguments[..3],
    ));
}
