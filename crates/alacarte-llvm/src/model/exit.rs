//! What a frame hands over when no continuation is emitted along with it.

use std::sync::Arc;

use alacarte_core::FrameState;
use alacarte_emit::{Layout, Passing};
use alacarte_observe::View;

use crate::{Local, Point};

/// A way out of a version, which hands over the values of a landing point.
///
/// It holds nothing of LLVM, so any thread may have it, and it outlives its
/// [`Versions`](crate::Versions). See [`Versions::exit`](crate::Versions::exit).
#[derive(Clone, Debug)]
pub struct Exit(pub(crate) Arc<Description>);

#[derive(Debug)]
pub(crate) struct Description {
    pub point: Point,
    pub landing: Point,
    /// What the exit itself runs to get the values of the landing point, unless that is its own.
    pub state: Option<FrameState>,
    /// Whether the code that leaves must wrap where it could make poison.
    pub wraps: bool,
    /// In the values of the landing point's version.
    pub layout: Layout,
    /// Of that version.
    pub fingerprint: u64,
    pub shared_slots: Vec<(Local, u64)>,
}

impl Exit {
    /// Where the frame leaves.
    pub fn point(&self) -> Point {
        self.0.point
    }

    /// The point whose values it hands over.
    pub fn landing(&self) -> Point {
        self.0.landing
    }

    /// Where an [interpreter](crate::Destination::Interpreter) finds a value of the landing point's
    /// version, in bytes from the start of the values. Each is as a `store` of its type leaves it,
    /// and is aligned to its type or to 16 bytes. `None` if it is not handed over.
    pub fn offset(&self, local: Local) -> Option<usize> {
        let mut entries = self.0.layout.entries();
        let (_, passing, offset) =
            entries.find(|&(value, ..)| Local::new(self.0.landing.version, value) == local)?;
        (passing != Passing::Fresh).then_some(offset as usize)
    }

    /// The stack slots that the exit gives away by their address, each with its size in bytes. The
    /// optimizer can keep none of them in registers, anywhere in the function.
    pub fn shared_slots(&self) -> &[(Local, u64)] {
        &self.0.shared_slots
    }
}

/// Tells whether two copies of a function number their values alike. It leaves out constants, and
/// the order of a φ's operands, which follows the order of use lists.
pub(crate) fn fingerprint(view: &View) -> u64 {
    let ssa = &view.ssa;
    let mix = |hash: u64, word: u64| (hash ^ word).wrapping_mul(0x0100_0000_01B3);
    let add = |hash: u64, value| {
        let operands = ssa
            .operands(value)
            .iter()
            .filter(|&&each| !ssa.is_constant(each));
        let (own, ty) = (view.value(value), view.value(value).ty());
        let words = [
            own.opcode().map_or(0, |opcode| opcode as u64),
            ty.kind() as u64,
            ty.bits().map_or(0, u64::from),
            operands.map(|operand| u64::from(operand.as_u32())).sum(),
        ];
        words.into_iter().fold(hash, mix)
    };
    let values = ssa.values().filter(|&value| !ssa.is_constant(value));
    values.fold(0, add)
}
