//! Takes addresses apart.

use alacarte_ir::{Opcode, Value};

/// What remains of an address without its offsets. `p[i + 1]` counts as `p`.
pub fn base(address: Value) -> Value {
    let steps = std::iter::successors(Some(address), |each| {
        each.is(Opcode::LLVMGetElementPtr).then(|| each.operand(0))
    });
    steps.last().unwrap_or(address)
}

/// A base and a constant offset.
pub fn split(mut address: Value) -> (Value, u64) {
    let mut offset = 0_u64;
    while let Some(more) = address
        .is(Opcode::LLVMGetElementPtr)
        .then(|| address.constant_offset())
        .flatten()
    {
        (address, offset) = (address.operand(0), offset.wrapping_add_signed(more));
    }
    (address, offset)
}
