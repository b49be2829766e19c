//! Making versions, and naming their parts.

use std::ffi::{c_char, c_void};

use alacarte_llvm::{Local, Passes, Point, Version};
use llvm_sys::prelude::{LLVMTypeRef, LLVMValueRef};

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

/// Like alacarte_versions_new(), but takes the body of `function` and leaves a declaration, and does not
/// run the verifier, which the function must pass. You may still
/// give its instructions to alacarte_point() and alacarte_local().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_versions_take(
    function: LLVMValueRef,
    versions: *mut *mut Versions,
) -> Status {
    produce(versions, || {
        let function = value(function)?;
        // SAFETY: the host promises that it is valid.
        let versions = unsafe { alacarte_llvm::Versions::take(function) }?;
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

/// One of the values that are live at a point.
#[repr(C)]
pub struct LiveValue {
    local: Local,
    /// Without the `%`.
    name: *const c_char,
    ty: LLVMTypeRef,
    /// For a pointer that a collector may move: the pointer to the start of its object. Else null.
    base: *const Local,
}

/// Is told of one value. What `value` points to lasts only for the call.
pub type LiveVisitor = Option<unsafe extern "C" fn(data: *mut c_void, value: *const LiveValue)>;

/// Is told of one point.
pub type PointVisitor = Option<unsafe extern "C" fn(data: *mut c_void, point: Point)>;

/// Tells `visit` of each value that the rest of a version depends on at `point`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_live_values(
    versions: *const Versions,
    point: Point,
    visit: LiveVisitor,
    data: *mut c_void,
) -> Status {
    attempt(|| {
        // SAFETY: the pointer is valid or null, and the borrow ends before the host runs again.
        let (values, visit) = (
            need(unsafe { versions.as_ref() })?.0.live_values(point)?,
            need(visit)?,
        );
        for each in values {
            let name = c_string(&each.name);
            let value = LiveValue {
                local: each.local,
                name: name.as_ptr(),
                ty: each.ty.as_raw(),
                base: each
                    .base
                    .as_ref()
                    .map_or(std::ptr::null(), std::ptr::from_ref),
            };
            // SAFETY: the host gave the callback with its data, and `value` outlasts the call.
            unsafe { visit(data, &value) };
        }
        Ok(())
    })
}

/// Tells `visit` of each point at which a frame must look whether `version` has been invalidated.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_polling_points(
    versions: *const Versions,
    version: Version,
    visit: PointVisitor,
    data: *mut c_void,
) -> Status {
    attempt(|| {
        // SAFETY: the pointer is valid or null, and the borrow ends before the host runs again.
        let (points, visit) = (
            need(unsafe { versions.as_ref() })?
                .0
                .polling_points(version)?,
            need(visit)?,
        );
        // SAFETY: the host gave the callback with its data.
        points
            .into_iter()
            .for_each(|point| unsafe { visit(data, point) });
        Ok(())
    })
}

/// Finds `point` again in a version that was generated from its own: before the same instruction, or
/// else before the next one of its block that stayed in place. It is a misuse if there is none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_follow(
    versions: Option<&Versions>,
    point: Point,
    version: Version,
    found: *mut Point,
) -> Status {
    produce(found, || {
        let gone = || {
            misuse(format_args!(
                "the passes have left nothing of the block of {point}"
            ))
        };
        need(versions)?.0.follow(point, version)?.ok_or_else(gone)
    })
}
