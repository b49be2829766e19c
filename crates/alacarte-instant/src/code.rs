//! Finished code, which only lacks its address.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::encode::{Text, relay};
use crate::unwind::{Handlers, describe};

/// A function, followed by its unwinding tables. It must lie at a multiple of 16.
pub struct Code {
    bytes: Vec<u8>,
    pub text_size: usize,
    /// Where its `.eh_frame` is, with the zero that ends it.
    pub unwinding: Range<usize>,
    /// The fields of 32 bits that go to a relay, each with the address that the relay leads to.
    calls: Vec<(usize, u64)>,
    /// The words that are to hold the distance to an address.
    far: Vec<(usize, u64)>,
}

impl Code {
    pub(crate) fn new(text: Text, handlers: &Handlers) -> Self {
        let (mut bytes, mut relays) = (text.bytes, FxHashMap::default());
        let text_size = bytes.len();
        for &(field, target) in &text.calls {
            let start = *relays.entry(target).or_insert_with(|| {
                let start = bytes.len();
                bytes.extend(relay(target));
                start
            });
            bytes[field..][..4].copy_from_slice(&((start - field - 4) as u32).to_le_bytes());
        }
        let mut far = Vec::new();
        let handling = (handlers.personality).map(|personality| {
            (
                personality,
                handlers.append(&mut bytes, &text.sites, &mut far),
            )
        });
        bytes.resize(bytes.len().next_multiple_of(8), 0);
        let start = bytes.len();
        bytes.extend(describe((text_size, start), text.rules, handling));
        bytes.extend([0; 4]);
        Self {
            unwinding: start..bytes.len(),
            bytes,
            text_size,
            calls: text.calls,
            far,
        }
    }

    pub fn size(&self) -> usize {
        self.bytes.len()
    }

    /// The bytes for `address`. A call goes straight to its target where that is within reach.
    pub fn place(self, address: u64) -> Vec<u8> {
        let mut bytes = self.bytes;
        let distance = |from: usize, to: u64| to.wrapping_sub(address.wrapping_add(from as u64));
        for (field, target) in self.calls {
            if let Ok(near) = i32::try_from(distance(field + 4, target) as i64) {
                bytes[field..][..4].copy_from_slice(&near.to_le_bytes());
            }
        }
        for (word, target) in self.far {
            bytes[word..][..8].copy_from_slice(&distance(word, target).to_le_bytes());
        }
        bytes
    }
}
