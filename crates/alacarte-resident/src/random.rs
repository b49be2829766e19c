//! The paper's oracle, which decides at random when a woven frame changes its version.

use core::arch::{asm, global_asm};

use crate::event;
use crate::process::at;
use crate::weave::{Frame, Transition};

pub const VERSIONS: usize = 3;
/// The most armed points that pass between two transitions.
const LONGEST_STAY: u64 = 20;

/// A woven function.
#[repr(C)]
pub struct RandomWalk {
    pub seed: u64,
    /// By site.
    pub transitions: &'static [Option<&'static Transition>],
}

// Each thread draws from its own sequence, so its choices do not depend on the others' timing.
global_asm!(
    ".pushsection .tbss, \"awT\", @nobits",
    ".globl alacarte.draws",
    ".hidden alacarte.draws",
    ".balign 8",
    "alacarte.draws: .zero 8",
    ".popsection",
);

/// SplitMix64, of the seed and the number of this thread's draws.
pub(crate) fn draw(seed: u64, bound: u64) -> u64 {
    let mut count = 1_u64;
    // SAFETY: the word is this thread's own.
    unsafe {
        asm!(
            "xadd {}, %fs:alacarte.draws@tpoff",
            inout(reg) count,
            options(att_syntax, nostack),
        );
    }
    let mut bits = seed.wrapping_add(count.wrapping_mul(0x9E37_79B9_7F4A_7C15));
    bits = (bits ^ bits >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
    (bits ^ bits >> 31) % bound.max(1)
}

pub(crate) extern "C" fn enter(walk: &RandomWalk, mut frame: Frame) -> u32 {
    frame.header().clock = draw(walk.seed, LONGEST_STAY) as i64;
    draw(walk.seed, VERSIONS as u64) as u32
}

pub(crate) extern "C" fn divert(walk: &RandomWalk, mut frame: Frame) -> u32 {
    let site = frame.header().site;
    let transition = at(walk.transitions, site as usize);
    let Some(transition) = transition.filter(|transition| frame.make(transition)) else {
        return site;
    };
    frame.header().clock = draw(walk.seed, LONGEST_STAY) as i64;
    event::note(&transition.event);
    transition.landing
}
