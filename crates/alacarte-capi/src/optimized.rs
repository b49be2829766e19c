//! What has become of a unit.

use std::ffi::{c_char, c_void};

use alacarte_llvm::Cause;
use llvm_sys::prelude::{LLVMModuleRef, LLVMValueRef};

use crate::boundary::{self, Status, attempt, c_string, misuse, need, produce, text};
use crate::removal::{self, Retired};
use crate::versions::Versions;

/// The safepoints of a unit, and what their frames need. Any thread may use it.
pub struct Optimized(pub(crate) alacarte_llvm::Optimized);

/// Why a place is a safepoint.
#[repr(C)]
#[derive(Clone, Copy)]
pub enum CauseKind {
    /// The function has just been entered.
    Entry,
    /// A loop is about to go round.
    Loop,
    /// A call has just returned.
    Return,
    /// An exception has just come out of a call.
    Unwind,
    /// A guard or a condition has sent the frame there.
    Guard,
}

/// One frame of base that a safepoint rebuilds. Its string lasts for the call that it is given to.
#[repr(C)]
pub struct Frame {
    /// The number of the safepoint.
    safepoint: u32,
    cause: CauseKind,
    /// The number of the guard, if that is the cause.
    guard: u32,
    /// 0 for the outermost frame.
    depth: usize,
    function: *const c_char,
    /// The number of the point at which it resumes.
    point: usize,
    /// How many values the optimized code keeps for it, and how many it computes again.
    kept: usize,
    recomputed: usize,
}

/// Is told of a frame.
pub type FrameVisitor = Option<unsafe extern "C" fn(data: *mut c_void, frame: *const Frame)>;

/// Is told the name of a function, and of a refusal the reason. The strings last for the call.
pub type FunctionVisitor =
    Option<unsafe extern "C" fn(data: *mut c_void, function: *const c_char, reason: *const c_char)>;

/// Tells `visit` of each frame of each safepoint, in order.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_safepoints(
    optimized: Option<&Optimized>,
    visit: FrameVisitor,
    data: *mut c_void,
) -> Status {
    attempt(|| {
        let visit = need(visit)?;
        for (safepoint, number) in need(optimized)?.0.safepoints.iter().zip(0..) {
            let (cause, guard) = match safepoint.cause {
                Cause::Entry => (CauseKind::Entry, 0),
                Cause::Loop => (CauseKind::Loop, 0),
                Cause::Unwind => (CauseKind::Unwind, 0),
                Cause::Guard(guard) => (CauseKind::Guard, guard),
                _ => (CauseKind::Return, 0),
            };
            for (depth, own) in safepoint.frames.iter().enumerate() {
                let name = c_string(&own.function);
                let frame = Frame {
                    safepoint: number,
                    cause,
                    guard,
                    depth,
                    function: name.as_ptr(),
                    point: own.point,
                    kept: own.kept.len(),
                    recomputed: own.recomputed.len(),
                };
                // SAFETY: the host gave the callback with its data.
                unsafe { visit(data, &frame) };
            }
        }
        Ok(())
    })
}

/// Tells `visit` of each function, or point of one, that has no safepoint although it ought to.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_refusals(
    optimized: Option<&Optimized>,
    visit: FunctionVisitor,
    data: *mut c_void,
) -> Status {
    attempt(|| {
        let all = need(optimized)?.0.refusals.iter();
        tell(all.map(|each| [&*each.function, &each.reason]), visit, data)
    })
}

/// Tells `visit` of the function of each resumption, in the order of their indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_resumptions(
    optimized: Option<&Optimized>,
    visit: FunctionVisitor,
    data: *mut c_void,
) -> Status {
    attempt(|| {
        let all = need(optimized)?.0.resumptions.iter();
        tell(all.map(|each| [each.function(), ""]), visit, data)
    })
}

/// Like alacarte_emit(), for the function that a unit's lookup is to return for `index`. It runs the
/// base of `versions`, with its OSR points.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_emit_resumption(
    versions: Option<&Versions>,
    optimized: Option<&Optimized>,
    index: u32,
    module: LLVMModuleRef,
    name: *const c_char,
    function: *mut LLVMValueRef,
) -> Status {
    produce(function, || {
        let resumption = need(optimized)?.0.resumptions.get(index as usize);
        let resumption =
            resumption.ok_or_else(|| misuse(format_args!("there is no resumption {index}")))?;
        let (module, name) = (boundary::module(module)?, text(name)?);
        Ok(need(versions)?
            .0
            .emit_resumption(resumption, module, name)?
            .as_raw())
    })
}

/// Frees the result, or does nothing for null. Unless `retired` is null, it gets the counters of the
/// unit's conditions, which the code goes on using.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_optimized_free(
    optimized: Option<Box<Optimized>>,
    retired: *mut *mut Retired,
) {
    if let Some(optimized) = optimized.filter(|_| !retired.is_null()) {
        produce(retired, || Ok(removal::give(optimized.0.retired)));
    }
}

fn tell<'a>(
    all: impl Iterator<Item = [&'a str; 2]>,
    visit: FunctionVisitor,
    data: *mut c_void,
) -> Result<(), alacarte_llvm::Error> {
    let visit = need(visit)?;
    for [function, reason] in all.map(|texts| texts.map(c_string)) {
        // SAFETY: the host gave the callback with its data.
        unsafe { visit(data, function.as_ptr(), reason.as_ptr()) };
    }
    Ok(())
}
