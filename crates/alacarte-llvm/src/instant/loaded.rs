//! Instant code in this very process.

use std::io;

use memmap2::{Mmap, MmapMut};

use super::InstantCode;

unsafe extern "C" {
    fn __register_frame(section: *const u8);
    fn __deregister_frame(section: *const u8);
}

/// Code that this process can call, and through which exceptions unwind. Dropping it frees the code,
/// so no frame may be in it then.
#[derive(Debug)]
pub struct LoadedCode {
    pages: Mmap,
    unwinding: usize,
}

impl InstantCode {
    /// Gives the code pages of its own in this process, and tells the unwinder.
    pub fn load(self) -> io::Result<LoadedCode> {
        let (mut pages, unwinding) = (MmapMut::map_anon(self.size())?, self.unwinding().start);
        let bytes = self
            .place(pages.as_ptr() as usize)
            .map_err(io::Error::other)?;
        pages.copy_from_slice(&bytes);
        let pages = pages.make_exec()?;
        // SAFETY: the section is whole, and lasts until it is taken back.
        unsafe { __register_frame(pages[unwinding..].as_ptr()) };
        Ok(LoadedCode { pages, unwinding })
    }
}

impl LoadedCode {
    /// Where the function is entered.
    pub fn address(&self) -> usize {
        self.pages.as_ptr() as usize
    }
}

impl Drop for LoadedCode {
    fn drop(&mut self) {
        // SAFETY: it is the section that was registered.
        unsafe { __deregister_frame(self.pages[self.unwinding..].as_ptr()) };
    }
}
