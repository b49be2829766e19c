//! Lets any unwinder find the frames of generated code.
//!
//! The arena lies within the executable, after its code. So the executable's sorted index of frame
//! descriptions, `.eh_frame_hdr`, moves to the arena and grows at its end. The program need not
//! register anything, and an exception takes no lock.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Relaxed, Release};

use crate::arena::{Arena, address_of};
use crate::error::CompileError;

/// The version, and the encodings that every linker uses: all fields have 32 bits, and the entries
/// count from the start of the index.
const FORMAT: [u8; 4] = [1, 0x1B, 0x03, 0x3B];
/// No function takes less of the arena, together with its description.
const SMALLEST_FUNCTION: usize = 64;

pub(super) struct Index {
    /// The index starts in the middle of the first word, so that the count has the upper half of
    /// the second, and each entry a word.
    words: &'static [AtomicU64],
    count: usize,
}

impl Index {
    /// Starts from the executable's own index, which is at `address`.
    pub fn new(arena: &Arena, address: u64, contents: &[u8]) -> Result<Self, CompileError> {
        let [FORMAT, frames, _, entries @ ..] = contents.as_chunks().0 else {
            return Err(CompileError::NoUnwindingTable);
        };
        let absolute = |field| address.wrapping_add_signed(i32::from_le_bytes(field).into());
        let room = (arena.layout.targets - arena.layout.code) / SMALLEST_FUNCTION;
        let mut index = Self {
            words: arena.words(2 + entries.len() / 2 + room)?,
            count: 0,
        };
        index.words[0].store(u64::from(u32::from_le_bytes(FORMAT)) << 32, Relaxed);
        // This field counts from itself, and stands at the same offset in both.
        index.words[1].store(index.relative(absolute(*frames)), Relaxed);
        let entries = entries.as_chunks().0.iter();
        index.extend(entries.map(|&[code, frame]| (absolute(code), absolute(frame))));
        Ok(index)
    }

    /// Its address, and the most bytes that it can have.
    pub fn extent(&self) -> (u64, u64) {
        let (start, size) = (address_of(self.words), size_of_val(self.words));
        (start as u64 + 4, size as u64 - 4)
    }

    /// Adds the descriptions in a relocated `.eh_frame`, whose code lies after all earlier code.
    pub fn add(&mut self, section: &[u8]) {
        let field = |at: usize| Some(i32::from_le_bytes(*section.get(at..)?.first_chunk()?));
        let (mut entries, mut at) = (Vec::new(), 0);
        while let (Some(length @ 1..), Some(parent), Some(code)) =
            (field(at), field(at + 4), field(at + 8))
        {
            let frame = section.as_ptr() as u64 + at as u64;
            // A record with no parent is a CIE, which describes no code.
            if parent != 0 {
                entries.push(((frame + 8).wrapping_add_signed(code.into()), frame));
            }
            at += 4 + length as usize;
        }
        entries.sort_unstable();
        self.extend(entries.into_iter());
    }

    fn extend(&mut self, entries: impl Iterator<Item = (u64, u64)>) {
        for (code, frame) in entries {
            let entry = self.relative(code) | self.relative(frame) << 32;
            self.words[2 + self.count].store(entry, Relaxed);
            self.count += 1;
        }
        let frames = self.words[1].load(Relaxed) as u32;
        self.words[1].store(u64::from(frames) | (self.count as u64) << 32, Release);
    }

    fn relative(&self, address: u64) -> u64 {
        u64::from(address.wrapping_sub(self.extent().0) as u32)
    }
}
