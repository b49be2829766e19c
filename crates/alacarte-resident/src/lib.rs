//! The part of the JIT that lives in the program's process.
//!
//! The program is an ordinary executable, and the compiler is another process. The two share the
//! *arena*, which both have at one address, so the references in this crate's types hold in both.
//! The compiler uses the crate for those types, and links [`OBJECT`] into the program.
//!
//! The code here can run before the C library has started, inside the program's own `malloc`, and
//! in a signal handler. So it calls no library, takes no lock, allocates nothing and does no
//! floating-point arithmetic. Nor can it panic: that would leave a symbol of `core` undefined.
//!
//! This is an internal part of alacarte with no stable interface.

#![no_std]

mod debugger;
mod event;
mod process;
mod question;
pub mod random;
pub mod safepoints;
mod shared;
mod start;
mod system;
pub mod tiers;
pub mod verify;
pub mod weave;

pub use event::Event;
pub use process::LAYOUT_SECTION;
pub use shared::{CodeEntry, Doorbell, Header, Late, Layout, Question};
pub use start::{ENTRIES_SECTION, Entries};
pub use system::now;

/// This crate as an ELF object file.
#[cfg(not(standalone))]
pub const OBJECT: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/resident.o"));
