//! OSR points, and what they share with running code.

use std::ffi::c_void;
use std::num::NonZeroUsize;
use std::sync::{Arc, OnceLock};

use alacarte_llvm::{Local, Point, Version};

use crate::boundary::{Status, array, attempt, need, produce};
use crate::flags::{Flag, give};
use crate::plans::Plan;
use crate::requests::Condition;
use crate::versions::Versions;

/// An OSR point whose target is built when it first fires.
pub struct OpenPoint(pub(crate) OnceLock<alacarte_llvm::OpenPoint>);

/// Returns the address of a compiled function that alacarte_emit_target() made for `open`, which
/// caches it. After 0 the frame stays, and the next firing asks again. It runs on the thread that
/// fired, on one thread at a time, and must not write memory that the running function uses.
pub type TargetBuilder =
    Option<unsafe extern "C" fn(data: *mut c_void, open: *const OpenPoint) -> usize>;

/// Inserts a resolved OSR point into all code that is emitted from now on: when `condition` holds
/// at the plan's point, the frame moves to the plan's target.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_insert(
    versions: Option<&mut Versions>,
    plan: Option<&Plan>,
    condition: Condition,
) -> Status {
    attempt(|| {
        need(versions)?
            .0
            .insert(&need(plan)?.plan, condition.convert()?)
    })
}

/// Inserts an open OSR point: when `condition` holds, `build` is asked for a target. The point hands
/// over the arguments, the live values and `keep`, which must include the keep set of its plan.
/// `data` must stay valid for as long as the point can fire.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_insert_open(
    versions: Option<&mut Versions>,
    point: Point,
    condition: Condition,
    keep: *const Local,
    keep_count: usize,
    build: TargetBuilder,
    data: *mut c_void,
    open: *mut *const OpenPoint,
) -> Status {
    produce(open, || {
        let (build, data) = (need(build)?, data.expose_provenance());
        // The closure keeps the handle for as long as the point lasts.
        let handle = Arc::new(OpenPoint(OnceLock::new()));
        let own = handle.clone();
        let ask = move |_| {
            // SAFETY: the host gave the callback with its data, for any thread to call.
            NonZeroUsize::new(unsafe { build(std::ptr::with_exposed_provenance_mut(data), &*own) })
        };
        let (condition, keep) = (condition.convert()?, array(keep, keep_count)?);
        let open = need(versions)?.0.insert_open(point, condition, keep, ask)?;
        handle.0.get_or_init(|| open);
        Ok(Arc::as_ptr(&handle))
    })
}

/// Gets the place of an open point.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_open_point(
    open: Option<&OpenPoint>,
    point: *mut Point,
) -> Status {
    produce(point, || Ok(need(need(open)?.0.get())?.point()))
}

/// Forgets the cached target, so that the next firing asks again. Frames may still be in the old one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_reopen(open: Option<&OpenPoint>) -> Status {
    attempt(|| need(need(open)?.0.get()).map(|open| open.reopen()))
}

/// Makes `version` one that can be invalidated: once the flag is raised, its frames move to
/// `fallback` at their entry, at the top of their next loop iteration, or when a call returns.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_arm(
    versions: Option<&mut Versions>,
    version: Version,
    fallback: Version,
    flag: *mut *const Flag,
) -> Status {
    produce(flag, || Ok(give(need(versions)?.0.arm(version, fallback)?)))
}

/// Leaves the OSR points of `version` out of code that is emitted from now on. Its guards stay.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_clear_points(
    versions: Option<&mut Versions>,
    version: Version,
) -> Status {
    attempt(|| need(versions)?.0.clear_points(version))
}
