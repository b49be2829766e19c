//! The code generators for the program's process.

use std::sync::Once;

use alacarte_ir::{self as ir, Effort, Generator, Machine};

pub(crate) fn generator(effort: Effort) -> Result<Generator, ir::Error> {
    // In LLVM 22 this pass can sink a copy to the start of a landing pad, over the register that
    // holds the exception.
    static OPTIONS: Once = Once::new();
    OPTIONS.call_once(|| ir::set_options(&["-disable-postra-machine-sink"]));
    Generator::new(Machine::for_executable(effort)?)
}
