//! Sums up which parts of a stack slot something concerns, in one word.

use std::ops::Range;

/// For a slot of `size` bytes, a bit for each 64th that `bytes` touch, and one for each that they cover.
pub(crate) fn granules(size: u64, bytes: &Range<u64>) -> [u64; 2] {
    let width = size.div_ceil(64).max(1);
    let below = |count: u64| {
        if count >= 64 {
            u64::MAX
        } else {
            (1 << count) - 1
        }
    };
    let end = if bytes.end >= size {
        64
    } else {
        bytes.end / width
    };
    [
        below(bytes.end.div_ceil(width)) & !below(bytes.start / width),
        below(end) & !below(bytes.start.div_ceil(width)),
    ]
}
