//! Base code from alacarte's own back end.

use std::ffi::{CString, c_char, c_void};

use alacarte_llvm::{Error, InstantCode, InstantFrame, LoadedCode, Point, Probes, Symbol, Value};
use llvm_sys::prelude::LLVMValueRef;

use crate::boundary::{Status, array, attempt, need, produce, value};
use crate::exits::{Exit, give, slots};
use crate::requests::decode;
use crate::versions::Versions;

/// The machine code of a function's base version, which this process can call. Any thread may use it.
pub struct InstantBase {
    loaded: LoadedCode,
    frame: InstantFrame,
}

/// The kinds of AlacarteProbe.
#[repr(C)]
#[derive(Clone, Copy)]
pub enum ProbeKind {
    /// Adds one to the 64 bits at `data` whenever the block `place` begins.
    Count,
    /// Keeps two words of 64 bits at `data`: the latest target of the call `place`, and how often
    /// that has changed.
    Watch,
    /// An exit at the start of the block `place`, as for ALACARTE_DESTINATION_KIND_CELL.
    ExitByCell,
    /// The same, as for ALACARTE_DESTINATION_KIND_LOOKUP.
    ExitByLookup,
}

/// What instant code does besides its function's own work.
#[repr(C)]
pub struct Probe {
    /// An AlacarteProbeKind.
    kind: u32,
    /// A block, from LLVMBasicBlockAsValue(), or a call.
    place: LLVMValueRef,
    /// Only for a lookup.
    function: Option<unsafe extern "C" fn(data: *mut c_void) -> *mut c_void>,
    /// It must last for as long as the code may run.
    data: *mut c_void,
}

/// Returns the address of a global, or null if it has none. For a thread-local, that is its offset
/// from the thread pointer.
pub type SymbolFinder =
    Option<unsafe extern "C" fn(data: *mut c_void, name: *const c_char) -> *mut c_void>;

/// Is told of a block, as a value.
pub type BlockVisitor = Option<unsafe extern "C" fn(data: *mut c_void, block: LLVMValueRef)>;

impl Probe {
    fn add_to(&self, probes: &mut Probes) -> Result<(), Error> {
        use ProbeKind::*;
        let (place, data): (Value<'_>, _) = (value(self.place)?, self.data as usize);
        match decode(self.kind, &[Count, Watch, ExitByCell, ExitByLookup])? {
            ExitByLookup => probes.exit_by_lookup(place, need(self.function)? as usize, data),
            _ if self.data.is_null() => need(None),
            Count => probes.count(place, data),
            Watch => probes.watch(place, data),
            ExitByCell => probes.exit_by_cell(place, data),
        }
    }
}

/// Tells `visit` of each block at which a loop of `function` begins.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_loop_headers(
    function: LLVMValueRef,
    visit: BlockVisitor,
    data: *mut c_void,
) -> Status {
    attempt(|| {
        let visit = need(visit)?;
        for header in Probes::loop_headers(value(function)?)? {
            // SAFETY: the host vouches for its callback and its data.
            unsafe { visit(data, header.as_raw()) };
        }
        Ok(())
    })
}

/// Compiles `function` without LLVM's code generator, after running mem2reg on it. `find` is asked for
/// each global that it uses, and for functions such as memcpy. ALACARTE_STATUS_UNSUPPORTED means that it
/// uses something rare, and needs LLVM.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_instant_new(
    function: LLVMValueRef,
    probes: *const Probe,
    probe_count: usize,
    find: SymbolFinder,
    data: *mut c_void,
    base: *mut *mut InstantBase,
) -> Status {
    produce(base, || {
        let (mut all, find) = (Probes::default(), need(find)?);
        (array(probes, probe_count)?.iter()).try_for_each(|probe| probe.add_to(&mut all))?;
        let code = InstantCode::new(value(function)?, &all, |name| {
            // SAFETY: the host vouches for its callback and its data.
            let address = unsafe { find(data, CString::new(name).ok()?.as_ptr()) };
            (!address.is_null()).then_some(Symbol::At(address as usize))
        })?;
        let frame = code.frame();
        let loaded = (code.load())
            .map_err(|cause| Error::Llvm(format!("there is no memory for code: {cause}")))?;
        Ok(Box::into_raw(Box::new(InstantBase { loaded, frame })))
    })
}

/// Gets the address at which the function is called.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_instant_address(
    base: Option<&InstantBase>,
    address: *mut usize,
) -> Status {
    produce(address, || Ok(need(base)?.loaded.address()))
}

/// Frees the code, in which no frame may be, or does nothing for null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_instant_free(base: Option<Box<InstantBase>>) {
    drop(base);
}

/// Like alacarte_exit(), for the exit that instant code has at `point`, the start of a block of base.
/// The versions must have been made from the same IR.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn alacarte_exit_from(
    versions: Option<&Versions>,
    base: Option<&InstantBase>,
    point: Point,
    slots: u32,
    exit: *mut *mut Exit,
) -> Status {
    produce(exit, || {
        let (frame, slots) = (&need(base)?.frame, self::slots(slots)?);
        need(versions)?.0.exit_from(frame, point, slots).map(give)
    })
}
