//! Converts between our own handles and those that the library takes from any host.
//!
//! A [`Compiler`](crate::Compiler) is borrowed by one thread at a time, and its context outlasts
//! every `Versions` that is made of its functions. That is all that the library asks for.

use alacarte_ir::{self as ir, ModuleRef};
use alacarte_llvm::{Error, InstantCode, Module, Probes, Symbol, Value, Versions};

pub fn host_value<'a>(value: ir::Value) -> Value<'a> {
    // SAFETY: see above; and our handles are never used after their objects are gone.
    unsafe { Value::from_raw(value.raw()) }
}

pub fn host_module<'a>(module: ModuleRef) -> Module<'a> {
    // SAFETY: as for a value.
    unsafe { Module::from_raw(module.raw()) }
}

/// A function that the library has put into one of our modules.
pub fn emitted(function: Value<'_>) -> ir::Value {
    // SAFETY: the library returns only live functions.
    unsafe { ir::Value::from_raw(function.as_raw()) }
}

/// Takes the body of a copy of one of the program's functions.
pub(crate) fn versions_of<'a>(copy: ir::Value) -> Result<Versions<'a>, Error> {
    // SAFETY: the program was verified when it was loaded.
    unsafe { Versions::take(host_value(copy)) }
}

/// For one of the program's functions, or for what the library has made of one.
pub(crate) fn instant_code(
    function: ir::Value,
    probes: &Probes,
    find: impl FnMut(&[u8]) -> Option<Symbol>,
) -> Result<InstantCode, Error> {
    // SAFETY: each function was verified when it was read.
    unsafe { InstantCode::as_is(host_value(function), probes, find) }
}
