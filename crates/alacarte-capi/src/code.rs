//! Getting code.

use std::ffi::{c_char, c_void};

use alacarte_llvm::{Local, Version};
use llvm_sys::prelude::{LLVMModuleRef, LLVMValueRef};

use crate::boundary::{self, Status, attempt, need, produce, text};
use crate::plans::Plan;
use crate::points::OpenPoint;
use crate::versions::Versions;

/// Is told which value of the source to pass for the next parameter of a continuation.
pub type ParameterVisitor = Option<unsafe extern "C" fn(data: *mut c_void, local: Local)>;

/// Defines the function `name` of `module` as `version`, with its OSR points, its guards and the
/// continuations that they lead to. A function of that name keeps its linkage and its uses, but its
/// old body is freed. `module` may be any module of the context; globals are found there by name,
/// and one with internal linkage can be used only in its own module.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_emit(
    versions: Option<&Versions>,
    version: Version,
    module: LLVMModuleRef,
    name: *const c_char,
    function: *mut LLVMValueRef,
) -> Status {
    produce(function, || {
        let (module, name) = (boundary::module(module)?, text(name)?);
        Ok(need(versions)?.0.emit(version, module, name)?.as_raw())
    })
}

/// Like alacarte_emit(), for a target of `open` that follows `plan`. Only that point may call it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_emit_target(
    versions: Option<&Versions>,
    open: Option<&OpenPoint>,
    plan: Option<&Plan>,
    module: LLVMModuleRef,
    name: *const c_char,
    function: *mut LLVMValueRef,
) -> Status {
    produce(function, || {
        let (open, plan) = (*need(need(open)?.0.get())?, &need(plan)?.plan);
        let (module, name) = (boundary::module(module)?, text(name)?);
        Ok(need(versions)?
            .0
            .emit_target(open, plan, module, name)?
            .as_raw())
    })
}

/// Like alacarte_emit(), for a function that takes values of the plan's source, runs the
/// compensation code and resumes the target. `visit` is told of its parameters in order.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_emit_continuation(
    versions: *const Versions,
    plan: *const Plan,
    module: LLVMModuleRef,
    name: *const c_char,
    visit: ParameterVisitor,
    data: *mut c_void,
    function: *mut LLVMValueRef,
) -> Status {
    produce(function, || {
        // SAFETY: the pointers are valid or null, and the borrows end before the host runs again.
        let (versions, plan) = unsafe { (need(versions.as_ref())?, need(plan.as_ref())?) };
        let (module, name, visit) = (boundary::module(module)?, text(name)?, need(visit)?);
        let continuation = versions.0.emit_continuation(&plan.plan, module, name)?;
        for &parameter in &continuation.parameters {
            // SAFETY: the host gave the callback with its data.
            unsafe { visit(data, parameter) };
        }
        Ok(continuation.function.as_raw())
    })
}

/// Verifies `module` and runs LLVM's default<O2> pipeline on it. A pipeline of your own does as well.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_finish(module: LLVMModuleRef) -> Status {
    attempt(|| alacarte_llvm::finish(boundary::module(module)?))
}
