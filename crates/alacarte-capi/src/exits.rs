//! OSR points and guards whose other end is up to the host.

use std::ffi::{c_char, c_void};

use alacarte_llvm::{Error, Local, Point, Slots, Transition, Version};
use llvm_sys::prelude::{LLVMModuleRef, LLVMValueRef};

use crate::boundary::{Status, array, attempt, misuse, module, need, produce, text, value};
use crate::plans::parse;
use crate::requests::{Assumption, Condition, decode};
use crate::versions::Versions;

/// A way out of a version, which hands over the values of a landing point. Any thread may use it,
/// and it outlives its AlacarteVersions.
pub struct Exit(pub(crate) alacarte_llvm::Exit);

/// What becomes of the stack slots whose address nothing else knows.
#[repr(C)]
#[derive(Clone, Copy)]
pub enum SlotsKind {
    /// All stay where they are, and any number of transitions take constant stack.
    Shared,
    /// The continuation copies those of up to 16 KiB. This suits leaving for optimized code.
    CopiedByTarget,
    /// The exit passes copies of those of up to 128 bytes. This suits leaving optimized code.
    CopiedBySource,
}

/// The kinds of AlacarteDestination.
#[repr(C)]
#[derive(Clone, Copy)]
pub enum DestinationKind {
    /// The entry whose address is in the word at `data`. While that is null, the frame stays.
    Cell,
    /// The entry that `void *function(void *data)` returns. After null the frame stays, so the
    /// function of a guard must not return that.
    Lookup,
    /// `result function(void *data, const AlacarteTransition *, const char *values)` finishes the
    /// activation, and the frame returns its result. See alacarte_exit_offset(). It must make the
    /// managed pointers among the values roots before anything can move.
    Interpreter,
}

/// Where an exit takes its frame.
#[repr(C)]
pub struct Destination {
    /// An AlacarteDestinationKind.
    kind: u32,
    /// A function with C's calling convention, or any constant pointer to one.
    function: LLVMValueRef,
    /// Any constant pointer.
    data: LLVMValueRef,
}

/// Is told of a stack slot and of its size in bytes.
pub type SlotVisitor = Option<unsafe extern "C" fn(data: *mut c_void, slot: Local, size: u64)>;

impl Destination {
    fn convert(&self) -> Result<alacarte_llvm::Destination<'static>, Error> {
        use DestinationKind::*;
        use alacarte_llvm::Destination;
        let (function, data) = (value(self.function), value(self.data)?);
        Ok(match decode(self.kind, &[Cell, Lookup, Interpreter])? {
            Cell => Destination::Cell(data),
            Lookup => Destination::Lookup {
                function: function?,
                data,
            },
            Interpreter => Destination::Interpreter {
                function: function?,
                data,
            },
        })
    }
}

pub(crate) fn slots(kind: u32) -> Result<Slots, Error> {
    use SlotsKind::*;
    Ok(
        match decode(kind, &[Shared, CopiedByTarget, CopiedBySource])? {
            Shared => Slots::Shared,
            CopiedByTarget => Slots::CopiedByTarget,
            CopiedBySource => Slots::CopiedBySource,
        },
    )
}

pub(crate) fn give(exit: alacarte_llvm::Exit) -> *mut Exit {
    Box::into_raw(Box::new(Exit(exit)))
}

/// Describes how a frame at `point` hands over the live values of a landing point in `to`, and
/// `keep`, which are further values of `to`. `to` may be the point's own version. `slots` is an
/// AlacarteSlotsKind. Free the exit with alacarte_exit_free().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_exit(
    versions: Option<&Versions>,
    point: Point,
    to: Version,
    keep: *const Local,
    keep_count: usize,
    slots: u32,
    exit: *mut *mut Exit,
) -> Status {
    produce(exit, || {
        let (keep, slots) = (array(keep, keep_count)?, self::slots(slots)?);
        need(versions)?.0.exit(point, to, keep, slots).map(give)
    })
}

/// Like alacarte_exit(), for the exit from the version `from` that lands exactly at `landing`.
/// `from` must be the landing point's version, or have been generated from it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_exit_to(
    versions: Option<&Versions>,
    landing: Point,
    from: Version,
    keep: *const Local,
    keep_count: usize,
    slots: u32,
    exit: *mut *mut Exit,
) -> Status {
    produce(exit, || {
        let (keep, slots) = (array(keep, keep_count)?, self::slots(slots)?);
        need(versions)?
            .0
            .exit_to(landing, from, keep, slots)
            .map(give)
    })
}

/// Frees an exit, or does nothing for null. OSR points and guards that were inserted with it stay.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_exit_free(exit: Option<Box<Exit>>) {
    drop(exit);
}

/// Gets the point at which the frame leaves, and the one whose values it hands over.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_exit_ends(exit: Option<&Exit>, ends: *mut Transition) -> Status {
    produce(ends, || {
        let Exit(exit) = need(exit)?;
        Ok(Transition {
            from: exit.point(),
            to: exit.landing(),
        })
    })
}

/// Gets where an interpreter finds a value of the landing point's version, in bytes from the start
/// of the values. It is a misuse if the value is not handed over.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_exit_offset(
    exit: Option<&Exit>,
    local: Local,
    offset: *mut usize,
) -> Status {
    produce(offset, || {
        let Exit(exit) = need(exit)?;
        let absent = || {
            misuse(format_args!(
                "the value is not handed over at {}",
                exit.landing()
            ))
        };
        exit.offset(local).ok_or_else(absent)
    })
}

/// Tells `visit` of each stack slot that the exit gives away by its address, and that the optimizer
/// therefore cannot keep in registers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_exit_shared_slots(
    exit: Option<&Exit>,
    visit: SlotVisitor,
    data: *mut c_void,
) -> Status {
    attempt(|| {
        let (exit, visit) = (need(exit)?.0.clone(), need(visit)?);
        for &(slot, size) in exit.shared_slots() {
            // SAFETY: the host gave the callback with its data.
            unsafe { visit(data, slot, size) };
        }
        Ok(())
    })
}

/// Inserts an OSR point that takes `exit` to `destination` when `condition` holds.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_insert_exit(
    versions: Option<&mut Versions>,
    exit: Option<&Exit>,
    condition: Condition,
    destination: Destination,
) -> Status {
    attempt(|| {
        let (condition, destination) = (condition.convert()?, destination.convert()?);
        need(versions)?
            .0
            .insert_exit(&need(exit)?.0, condition, destination)
    })
}

/// Inserts a guard that takes `exit` to `destination` when `assumption` is false. The guard is at
/// the exit's point, and the assumption's own is not read.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_insert_guard(
    versions: Option<&mut Versions>,
    exit: Option<&Exit>,
    assumption: Assumption,
    destination: Destination,
) -> Status {
    attempt(|| {
        let ((_, assumption), destination) = (assumption.convert()?, destination.convert()?);
        need(versions)?
            .0
            .insert_guard(&need(exit)?.0, assumption, destination)
    })
}

/// Like alacarte_emit(), for the function that `exit` calls to resume `to`. `strategy` is as for
/// alacarte_plan(). The exit may come from another AlacarteVersions, in any context, that was made by
/// the same calls from the same IR.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_emit_entry(
    versions: Option<&Versions>,
    exit: Option<&Exit>,
    to: Version,
    strategy: *const c_char,
    module: LLVMModuleRef,
    name: *const c_char,
    function: *mut LLVMValueRef,
) -> Status {
    produce(function, || {
        let (exit, module, name) = (&need(exit)?.0, self::module(module)?, text(name)?);
        let entry = need(versions)?
            .0
            .emit_entry(exit, to, parse(strategy)?, module, name)?;
        Ok(entry.as_raw())
    })
}

/// Makes all code that is emitted from now on call `void function(void *data, const
/// AlacarteTransition *)` at each transition. The two are as in an AlacarteDestination. The function
/// must not write memory that the versions use.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_notify(
    versions: Option<&mut Versions>,
    function: LLVMValueRef,
    data: LLVMValueRef,
) -> Status {
    attempt(|| need(versions)?.0.notify(value(function)?, value(data)?))
}
