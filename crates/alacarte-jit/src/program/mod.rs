//! Gets a module ready to have its functions compiled one at a time.
//!
//! Every global gets a unique external name. The variables are linked at once, and each function's
//! symbol is a stub, so its address never changes however often its code does.

mod data;
mod early;
mod libraries;
mod normalize;

use alacarte_llvm::ir::{self, Generator, Linker, Module, Stub};
use rustc_hash::FxHashMap;

use crate::runtime::Function;
use crate::{Error, Setup};
use libraries::Libraries;

pub(crate) struct Linked {
    pub linker: Linker,
    pub functions: Vec<Function>,
    pub definitions: Vec<ir::Value>,
    pub startup: Startup,
    /// The functions to compile before the program starts.
    pub eager: Vec<usize>,
    pub calls_with_wide_vectors: bool,
}

/// Functions are given by id.
pub(crate) struct Startup {
    pub main: usize,
    pub main_has_status: bool,
    /// In the order in which they run.
    pub constructors: Vec<usize>,
    /// In the reverse of that order.
    pub destructors: Vec<usize>,
    /// `u64 (u64, u64, u64, function)`.
    pub trampoline: u64,
    pub libraries: Libraries,
}

/// Address space only. It keeps all code and data within reach of a 32-bit displacement.
const RESERVATION: usize = 1 << 30;

pub(crate) fn link(
    module: &Module,
    setup: &Setup,
    generator: &mut Generator,
    first_call: extern "C" fn(u64) -> u64,
) -> Result<Linked, Error> {
    let main = normalize::resolve(**module, "main").ok_or(Error::NoMain)?;
    let libraries = Libraries::open(setup, **module)?;
    let normal = normalize::normalize(module, &libraries).map_err(Error::Generation)?;
    let linker = Linker::new(RESERVATION).map_err(Error::Generation)?;
    linker.enable_debuggers().map_err(Error::Generation)?;

    let definitions: Vec<ir::Value> = module
        .defined_functions()
        .chain(normal.ifuncs.keys().copied())
        .collect();
    let ids: FxHashMap<ir::Value, usize> = definitions.iter().copied().zip(0..).collect();
    let mut symbols = Vec::new();
    let mut functions = Vec::new();
    let stubs = Stub::lazy(definitions.len(), first_call).map_err(Error::Generation)?;
    for (&definition, stub) in definitions.iter().zip(stubs) {
        let resolver = normal
            .ifuncs
            .get(&definition)
            .and_then(|resolver| ids.get(resolver).copied());
        functions.push(Function::new(definition, stub, resolver));
        symbols.push((definition.name_bytes(), stub.address));
    }
    let data = data::split_off(module, &mut symbols)?;
    let missing = libraries.resolve(**module, |global| ids.contains_key(&global), &mut symbols);
    linker.define(&symbols).map_err(Error::Generation)?;
    let object = generator.compile(data).map_err(Error::Generation)?;
    linker.add_object(&object).map_err(Error::Generation)?;
    libraries.check(&linker, **module, missing)?;

    let to_ids = |list: &[ir::Value]| -> Vec<usize> {
        list.iter()
            .filter_map(|function| ids.get(function).copied())
            .collect()
    };
    let startup = Startup {
        main: ids[&main],
        main_has_status: !main.content_type().result().is_void(),
        constructors: to_ids(&normal.constructors),
        destructors: to_ids(&normal.destructors),
        trampoline: linker.lookup(data::TRAMPOLINE).map_err(Error::Generation)?,
        libraries,
    };
    let (wide, handlers) = (
        early::with_wide_vectors(**module),
        early::signal_handlers(**module),
    );
    // A failed guard would need the compiler too.
    to_ids(&handlers)
        .into_iter()
        .for_each(|id| functions[id].tiers.forbid_guards());
    let eager = [to_ids(&wide), to_ids(&handlers)].concat();
    Ok(Linked {
        linker,
        functions,
        definitions,
        startup,
        eager,
        calls_with_wide_vectors: !wide.is_empty(),
    })
}
