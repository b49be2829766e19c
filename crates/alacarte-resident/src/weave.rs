//! Makes the transitions of a weave.

use core::arch::asm;
use core::ops::Range;

use crate::Event;

/// The transition of one site, ready to run. Offsets are into the frame.
#[repr(C)]
pub struct Transition {
    pub landing: u32,
    pub event: Event,
    /// The flags that must all be set, or the transition cannot be made this time.
    pub requires: &'static [u32],
    /// To be filled with rubbish, and to be zeroed, before the chunks run.
    pub values: Range<usize>,
    pub flags: Range<usize>,
    pub chunks: &'static [Chunk],
}

/// One case of a function `void (ptr frame, i32 case)`.
#[repr(C)]
pub struct Chunk {
    pub function: u64,
    pub case: u32,
}

/// How a woven frame begins.
#[repr(C)]
pub struct FrameHeader {
    pub clock: i64,
    pub site: u32,
}

/// The frame of the woven activation that has called. Only generated code makes one.
#[repr(transparent)]
pub struct Frame(*mut FrameHeader);

/// What a value holds if the plan did not supply it. As a pointer it faults.
const RUBBISH: u8 = 0xA5;

impl Frame {
    pub(crate) fn header(&mut self) -> &mut FrameHeader {
        // SAFETY: the frame starts with a header, and its activation is waiting for this call.
        unsafe { &mut *self.0 }
    }

    /// `transition` must be of this frame's function and current site. Returns false, and does
    /// nothing, if an earlier transition left out a value that this one would keep.
    pub(crate) fn make(&mut self, transition: &Transition) -> bool {
        let bytes = self.0.cast::<u8>();
        // SAFETY: the offsets come from the layout of this very frame, and the chunks have this
        // signature. Filling by hand spares a call to `memset`, which may be the program's own.
        unsafe {
            let is_missing = |&flag: &u32| *bytes.add(flag as usize) == 0;
            if transition.requires.iter().any(is_missing) {
                return false;
            }
            for (range, byte) in [(&transition.values, RUBBISH), (&transition.flags, 0)] {
                asm!(
                    "rep stosb",
                    inout("rdi") bytes.add(range.start) => _,
                    inout("rcx") range.len() => _,
                    in("al") byte,
                    options(nostack),
                );
            }
            for chunk in transition.chunks {
                let function: extern "C" fn(*mut FrameHeader, u32) =
                    core::mem::transmute(chunk.function as usize);
                function(self.0, chunk.case);
            }
        }
        true
    }
}
