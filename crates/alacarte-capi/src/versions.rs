//! Making versions, and naming their parts.

use std::ffi::c_char;

use alacarte_llvm::{Local, Passes, Point, Version};
use llvm_sys::prelude::LLVMValueRef;

use crate::boundary::{Status, array, attempt, c_string, misuse, need, produce, text, value};
use crate::requests::Assumption;

/// A tree of versions of one function. They are private copies, so you may optimize, compile or
/// free your modules at any time.
pub struct Versions(pub(crate) alacarte_llvm::Versions<'static>);

/// Starts from a copy of `function`, which after mem2reg is the base version. `function` itself
/// changes only if it has a computed goto, whose labels become numbers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_versions_new(
    function: LLVMValueRef,
    versions: *mut *mut Versions,
) -> Status {
    produce(versions, || {
        let versions = alacarte_llvm::Versions::new(value(function)?)?;
        Ok(Box::into_raw(Box::new(Versions(versions))))
    })
}

/// Frees the versions, or does nothing for null. Code that was emitted stays valid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_versions_free(versions: Option<Box<Versions>>) {
    attempt(|| {
        drop(versions);
        Ok(())
    });
}

/// Gets the root of the tree.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_base(versions: Option<&Versions>, base: *mut Version) -> Status {
    produce(base, || Ok(need(versions)?.0.base()))
}

/// Adds the version that `passes`, such as "early-cse,licm", make of `parent`. Null stands for the
/// default pipeline. It inherits neither the OSR points nor the guards of `parent`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_optimize(
    versions: Option<&mut Versions>,
    parent: Version,
    passes: *const c_char,
    version: *mut Version,
) -> Status {
    produce(version, || {
        let passes = match passes.is_null() {
            true => Passes::default(),
            false => text(passes)?.parse().map_err(misuse)?,
        };
        need(versions)?.0.optimize(parent, &passes)
    })
}

/// Adds a copy of one version that checks each assumption at its point. Where a guard fails, the
/// frame moves to `fallback`. alacarte_finish() then exploits what the guards establish.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_specialize(
    versions: Option<&mut Versions>,
    assumptions: *const Assumption,
    count: usize,
    fallback: Version,
    version: *mut Version,
) -> Status {
    produce(version, || {
        let assumptions = array(assumptions, count)?.iter().map(Assumption::convert);
        let assumptions = assumptions.collect::<Result<Vec<_>, _>>()?;
        need(versions)?.0.specialize(&assumptions, fallback)
    })
}

/// Adds a copy of `function`, which you made from `parent` by a transformation of your own. No
/// point leads to it or from it until alacarte_map() says so.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_adopt(
    versions: Option<&mut Versions>,
    parent: Version,
    function: LLVMValueRef,
    version: *mut Version,
) -> Status {
    produce(version, || {
        need(versions)?.0.adopt(parent, value(function)?)
    })
}

/// Gets the point before an instruction, or at the start of a block, of a function that you gave to
/// alacarte_versions_new() or alacarte_adopt() and have not changed since.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_point(
    versions: Option<&Versions>,
    place: LLVMValueRef,
    point: *mut Point,
) -> Status {
    produce(point, || need(versions)?.0.point(value(place)?))
}

/// Gets what an argument or an instruction's result has become, as for alacarte_point().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_local(
    versions: Option<&Versions>,
    original: LLVMValueRef,
    local: *mut Local,
) -> Status {
    produce(local, || need(versions)?.0.local(value(original)?))
}

/// Finds a point by its number, the name of its instruction or the name of its block.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_find_point(
    versions: Option<&Versions>,
    version: Version,
    name: *const c_char,
    point: *mut Point,
) -> Status {
    produce(point, || need(versions)?.0.find_point(version, text(name)?))
}

/// Finds an argument or an instruction's result by its name.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_find_local(
    versions: Option<&Versions>,
    version: Version,
    name: *const c_char,
    local: *mut Local,
) -> Status {
    produce(local, || need(versions)?.0.find_local(version, text(name)?))
}

/// Gets the IR of a version, without its OSR points and guards. Free it with alacarte_string_free().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_print(
    versions: Option<&Versions>,
    version: Version,
    text: *mut *mut c_char,
) -> Status {
    produce(text, || {
        Ok(c_string(&need(versions)?.0.print(version)?).into_raw())
    })
}
