//! The types whose values fit in a machine word.

use alacarte_ir::Type;

/// The width of an integer of at most 64 bits, or of a pointer.
pub fn integer_bits(ty: Type) -> Option<u32> {
    if ty.is_pointer() {
        Some(64)
    } else {
        ty.bits().filter(|&bits| bits <= 64)
    }
}

/// Also that of a `float` or a `double`.
pub fn bits(ty: Type) -> Option<u32> {
    integer_bits(ty).or_else(|| ty.float_bits())
}
