//! A back end for base code that skips LLVM's code generator and linker.
//!
//! It takes three walks over a function, each in linear time. `lower` turns instructions into
//! *steps* on *temporaries*, `allocate` gives each temporary one place for its whole life, and
//! `encode` writes the machine code. Whatever is rare is [refused](Refusal), and left to LLVM.
//!
//! Since a value never moves, the frame itself is what an exit hands over. All exits of a function
//! share one stub, and nothing more need be known of them until one is to be taken.
//!
//! This is an internal part of alacarte with no stable interface.

#![forbid(unsafe_code)]

mod allocate;
mod code;
mod encode;
mod frame;
mod lower;
mod request;
mod steps;
mod unwind;

use alacarte_ir as ir;

pub use code::Code;
pub use frame::{FrameMap, VA_LIST};
pub use lower::fingerprint;
pub use request::{Probes, Refusal, Symbol, Symbols, Way};

/// Compiles a valid function for x86-64 Linux.
pub fn compile(
    function: ir::Value,
    probes: &Probes,
    symbols: &mut Symbols<'_>,
) -> Result<(Code, FrameMap), Refusal> {
    let body = lower::lower(function, probes, symbols)?;
    let frame = frame::Frame::new(&body, allocate::allocate(&body)?)?;
    let code = Code::new(encode::encode(&body, &frame), &body.handlers);
    Ok((code, frame.map(&body)))
}
