//! Stock `-O2` code with safepoints.

use std::ffi::c_char;

use alacarte_llvm::{Local, Point};
use llvm_sys::prelude::{LLVMModuleRef, LLVMValueRef};

use crate::boundary::{self, Status, attempt, misuse, need, produce, text, value};
use crate::exits::Exit;
use crate::flags::{self, Flag};
use crate::optimized::Optimized;
use crate::requests::{Assumption, Condition};

/// A module that is to become stock -O2 code, which a running frame can still leave. Until it is
/// optimized or freed, you may add declarations to the module, and must leave the rest alone.
pub struct Unit(alacarte_llvm::Unit<'static>);

/// Verifies `module`, and makes each function that it defines into base.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_unit_new(module: LLVMModuleRef, unit: *mut *mut Unit) -> Status {
    produce(unit, || {
        let unit = alacarte_llvm::Unit::new(boundary::module(module)?)?;
        Ok(Box::into_raw(Box::new(Unit(unit))))
    })
}

/// Frees a unit that is not to be optimized after all, or does nothing for null. Its module must still exist.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_unit_free(unit: Option<Box<Unit>>) {
    drop(unit);
}

/// Like alacarte_point(), in any function of the module.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_unit_point(
    unit: Option<&Unit>,
    place: LLVMValueRef,
    point: *mut Point,
) -> Status {
    produce(point, || need(unit)?.0.point(value(place)?))
}

/// Like alacarte_local(), in any function of the module.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_unit_local(
    unit: Option<&Unit>,
    original: LLVMValueRef,
    local: *mut Local,
) -> Status {
    produce(local, || need(unit)?.0.local(value(original)?))
}

/// Gives the code safepoints in its loops and after its calls, at which frames go down while `flag`
/// is raised.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_unit_arm(unit: Option<&mut Unit>, flag: *const Flag) -> Status {
    attempt(|| {
        need(unit)?.0.arm(flags::flag(flag)?);
        Ok(())
    })
}

/// Like alacarte_unit_arm(), with a byte of your own at a constant pointer.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_unit_arm_at(
    unit: Option<&mut Unit>,
    byte: LLVMValueRef,
) -> Status {
    attempt(|| need(unit)?.0.arm_at(value(byte)?))
}

/// Lets the optimizer rely on `assumption` with no test. The unit must be armed, and you must raise
/// the flag when it ceases to hold.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_unit_assume(
    unit: Option<&mut Unit>,
    assumption: Option<&Assumption>,
) -> Status {
    attempt(|| {
        let (point, assumption) = need(assumption)?.convert()?;
        need(unit)?.0.assume(point, assumption)
    })
}

/// Tests `assumption`, and sends the frame down if it is false. `guard` gets the number that its
/// safepoints have.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_unit_guard(
    unit: Option<&mut Unit>,
    assumption: Option<&Assumption>,
    guard: *mut u32,
) -> Status {
    produce(guard, || {
        let (point, assumption) = need(assumption)?.convert()?;
        need(unit)?.0.guard(point, assumption)
    })
}

/// Like alacarte_unit_guard(), to send the frame down when `condition` holds.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_unit_insert(
    unit: Option<&mut Unit>,
    point: Point,
    condition: Option<&Condition>,
    guard: *mut u32,
) -> Status {
    produce(guard, || {
        need(unit)?.0.insert(point, need(condition)?.convert()?)
    })
}

/// Has the call at `point` run `body` whenever its callee is `function`, in the optimized code alone.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_unit_inline(
    unit: Option<&mut Unit>,
    point: Point,
    function: LLVMValueRef,
    body: LLVMValueRef,
) -> Status {
    attempt(|| need(unit)?.0.inline(point, value(function)?, value(body)?))
}

/// Gives `function` no safepoints and no base. It may still be inlined, and must have no guard,
/// assumption or entry.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_unit_exclude(
    unit: Option<&mut Unit>,
    function: LLVMValueRef,
) -> Status {
    attempt(|| need(unit)?.0.exclude(value(function)?))
}

/// Adds the external function `name`, by which `exit` takes a frame of base up into the optimized
/// code of `function`. The exit must stay in base.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_unit_add_entry(
    unit: Option<&mut Unit>,
    function: LLVMValueRef,
    exit: Option<&Exit>,
    name: *const c_char,
) -> Status {
    attempt(|| {
        need(unit)?
            .0
            .add_entry(value(function)?, &need(exit)?.0, text(name)?)
    })
}

/// Makes each exit call `void function(void *data, uint32_t safepoint)`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_unit_notify(
    unit: Option<&mut Unit>,
    function: LLVMValueRef,
    data: LLVMValueRef,
) -> Status {
    attempt(|| need(unit)?.0.notify(value(function)?, value(data)?))
}

/// Leaves base code out of the module. Each frame that goes down calls
/// `void *function(void *data, uint32_t index)` for what alacarte_emit_resumption() has made.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_unit_look_up(
    unit: Option<&mut Unit>,
    function: LLVMValueRef,
    data: LLVMValueRef,
) -> Status {
    attempt(|| need(unit)?.0.look_up(value(function)?, value(data)?))
}

/// Runs the pipeline `level`, which is "O2" or "O3", on the module, and adds the exits and their base
/// code. This frees the unit, also if it fails. Free the result with alacarte_optimized_free().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_unit_optimize(
    unit: Option<Box<Unit>>,
    level: *const c_char,
    optimized: *mut *mut Optimized,
) -> Status {
    produce(optimized, || {
        let own = need(unit)?
            .0
            .optimize(text(level)?.parse().map_err(misuse)?)?;
        Ok(Box::into_raw(Box::new(Optimized(own))))
    })
}
