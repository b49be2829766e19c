//! Memory that the verifier and the runs that it forks both see.

use std::io;
use std::sync::atomic::AtomicBool;

/// `count` default values. They are never freed, since generated code holds their addresses.
pub(super) fn slice<T: Default + Sync>(count: usize) -> io::Result<&'static [T]> {
    let size = (count * size_of::<T>()).max(1);
    let (access, kind) = (
        libc::PROT_READ | libc::PROT_WRITE,
        libc::MAP_SHARED | libc::MAP_ANONYMOUS,
    );
    // SAFETY: the mapping is new, page-aligned and large enough, and each element is written before
    // the slice is made.
    unsafe {
        let start = libc::mmap(std::ptr::null_mut(), size, access, kind, -1, 0);
        if start == libc::MAP_FAILED {
            return Err(io::Error::last_os_error());
        }
        (0..count).for_each(|index| start.cast::<T>().add(index).write(T::default()));
        Ok(std::slice::from_raw_parts(start.cast(), count))
    }
}

pub(super) fn flags(count: usize) -> io::Result<&'static [AtomicBool]> {
    slice(count)
}
