//! Base code that LLVM's code generator never sees.

use std::ops::Range;
use std::sync::Arc;

use alacarte_instant::{self as instant, Refusal};
use alacarte_ir::{self as ir};
use alacarte_observe::Selectors;

use super::Probes;
use crate::error::require;
use crate::finish::adopt;
use crate::methods::{check_definition, check_signature};
use crate::{Error, InstantFrame, Value};

/// The x86-64 machine code of a function's base version, made in a fraction of the time of `-O0`.
///
/// It is the first rung of a ladder: its [probes](Probes) count, and look for a way up. Nothing is
/// planned until a loop has become hot.
///
/// ```
/// use std::sync::atomic::{AtomicUsize, Ordering::*};
///
/// use alacarte_llvm::{InstantCode, Passes, Probes, Slots, Strategy, Versions};
/// use inkwell::{OptimizationLevel, context::Context, memory_buffer::MemoryBuffer};
///
/// let context = Context::create();
/// let text = c"define i64 @sum(i64 %n) {
///     entry:
///       br label %loop
///     loop:
///       %total = phi i64 [0, %entry], [%next, %loop]
///       %next = add i64 %total, 3
///       %more = icmp ult i64 %next, %n
///       br i1 %more, label %loop, label %done
///     done:
///       ret i64 %next
///     }";
/// let buffer = MemoryBuffer::create_from_memory_range_copy(text.to_bytes_with_nul(), "sum");
/// let module = context.create_module_from_ir(buffer)?;
/// let function = module.get_function("sum").unwrap();
///
/// let (trips, cell) = (AtomicUsize::new(0), AtomicUsize::new(0));
/// let (header, mut probes) = (Probes::loop_headers(function)?[0], Probes::default());
/// probes.count(header, trips.as_ptr() as usize)?;
/// probes.exit_by_cell(header, cell.as_ptr() as usize)?;
/// let code = InstantCode::new(function, &probes, |_name| None)?;
/// let (frame, loaded) = (code.frame(), code.load()?);
/// let sum: unsafe extern "C" fn(u64) -> u64 = unsafe { std::mem::transmute(loaded.address()) };
/// assert_eq!((unsafe { sum(3000) }, trips.load(Relaxed)), (3000, 1000));
///
/// // The loop is hot. Any thread may make its way up, while a frame is still in it.
/// let mut versions = Versions::new(function)?;
/// let exit = versions.exit_from(&frame, versions.point(header)?, Slots::Shared)?;
/// let opt = versions.optimize(versions.base(), &Passes::default())?;
/// versions.emit_entry(&exit, opt, Strategy::Full, &module, "up")?;
/// let jit = module.create_jit_execution_engine(OptimizationLevel::Default)?;
/// cell.store(jit.get_function_address("up")?, Release);
/// assert_eq!((unsafe { sum(3000) }, trips.load(Relaxed)), (3000, 1000));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct InstantCode {
    code: instant::Code,
    frame: InstantFrame,
}

/// Where a global is when [`InstantCode`] runs. For a thread-local, the "address" is its offset from
/// the thread pointer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Symbol {
    /// At this address.
    At(usize),
    /// At the address that the word at this address then holds.
    Through(usize),
    /// A function whose code may be replaced, as by a higher tier.
    Stub {
        /// What the program takes for its address.
        address: usize,
        /// The word that holds the address of its code, to which direct calls go.
        code: usize,
    },
}

// An exit of instant code leads to an ordinary continuation.
const _: () = assert!(
    instant::VA_LIST.start as u64 == alacarte_emit::VA_LIST.start
        && instant::VA_LIST.end as u64 == alacarte_emit::VA_LIST.end
);

impl InstantCode {
    /// Compiles `function`, which becomes its own base version: `mem2reg` runs on it, and its labels
    /// become numbers. A module that names no target gets this machine's.
    ///
    /// `find` is asked for each global that the code uses, and for functions such as `memcpy`,
    /// `floor` and `_Unwind_Resume`. If the function uses anything rare the result is
    /// [`Error::Unsupported`], and the host is to compile it with LLVM.
    pub fn new<'a>(
        function: impl Into<Value<'a>>,
        probes: &Probes,
        find: impl FnMut(&[u8]) -> Option<Symbol>,
    ) -> Result<Self, Error> {
        let function = function.into();
        check_definition(function.0)?;
        ir::into_ssa(function.0);
        // SAFETY: it has just been verified.
        unsafe { Self::as_is(function, probes, find) }
    }

    /// Like [`new`](Self::new), but runs neither the verifier nor `mem2reg`, which take as long as the
    /// rest. Its exits can be described only if the function is its own base version already.
    ///
    /// # Safety
    /// `function` must pass LLVM's verifier.
    pub unsafe fn as_is<'a>(
        function: impl Into<Value<'a>>,
        probes: &Probes,
        mut find: impl FnMut(&[u8]) -> Option<Symbol>,
    ) -> Result<Self, Error> {
        let function = function.into().0;
        check_signature(function)?;
        check_target(function.module())?;
        // It would have to cross as the address of its type, and not as the frame has it.
        if !probes.0.exits.is_empty() && !Selectors::of(function).types.is_empty() {
            return Err(unsupported("both an exit and a `catch` of some type"));
        }
        let mut symbols = |name: &[u8]| {
            find(name).map(|symbol| match symbol {
                Symbol::At(address) => instant::Symbol::At(address as u64),
                Symbol::Through(word) => instant::Symbol::Through(word as u64),
                Symbol::Stub { address, code } => instant::Symbol::Stub {
                    address: address as u64,
                    code: code as u64,
                },
            })
        };
        match instant::compile(function, &probes.0, &mut symbols) {
            Ok((code, frame)) => Ok(Self {
                code,
                frame: InstantFrame(Arc::new(frame)),
            }),
            Err(Refusal::Rare(what)) => Err(unsupported(&what)),
            Err(Refusal::Unresolved(name)) => {
                Err(Error::Misuse(format!("`{name}` has no address")))
            }
            Err(Refusal::ForeignProbe) => Err(Error::Misuse(format!(
                "a probe is not in `{}`",
                function.name()
            ))),
        }
    }

    /// What its exits hand over.
    pub fn frame(&self) -> InstantFrame {
        self.frame.clone()
    }

    /// The number of bytes that [`place`](Self::place) returns.
    pub fn size(&self) -> usize {
        self.code.size()
    }

    /// Which of them are the function's instructions. It is entered at the first.
    pub fn text(&self) -> Range<usize> {
        0..self.code.text_size
    }

    /// Which of them are an `.eh_frame` section, as `__register_frame` takes one.
    pub fn unwinding(&self) -> Range<usize> {
        self.code.unwinding.clone()
    }

    /// The bytes that are to lie at `address`, a multiple of 16, for a host that keeps code memory of
    /// its own. They need no relocation, and are never written to.
    pub fn place(self, address: usize) -> Result<Vec<u8>, Error> {
        require!(
            address.is_multiple_of(16),
            "code must lie at a multiple of 16"
        );
        Ok(self.code.place(address as u64))
    }
}

fn unsupported(what: &str) -> Error {
    Error::Unsupported {
        reason: format!("it has {what}"),
    }
}

fn check_target(module: ir::ModuleRef) -> Result<(), Error> {
    if module.triple().is_empty() || module.data_layout().is_empty() {
        adopt(module)?;
    }
    let triple = module.triple();
    match triple.starts_with("x86_64") && triple.contains("linux") && !triple.ends_with("x32") {
        true => Ok(()),
        false => Err(unsupported(&format!("the target {triple}"))),
    }
}

impl std::fmt::Debug for InstantCode {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "InstantCode({} bytes)", self.size())
    }
}
