//! The memory that the compiler shares with the program: generated code, and all that it refers to.
//!
//! It is a System V segment because that needs no file descriptor, which the program could see or
//! close, and because `perf` consults its map file for such memory. Nothing in it is ever freed.

use std::io;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};

use alacarte_resident::Layout;

use crate::error::CompileError;

pub(crate) const PAGE: usize = 4096;

pub struct Arena {
    pub layout: Layout,
    next_data: AtomicUsize,
    next_code: AtomicUsize,
}

/// Address space, in whole pages. Only what is used takes memory.
#[derive(Clone, Copy)]
pub(crate) struct Sizes {
    pub data: usize,
    pub code: usize,
    pub targets: usize,
}

impl Sizes {
    /// The program's address space may be limited, so the arena grows with the program.
    pub fn for_program(instructions: usize, functions: usize, is_woven: bool) -> Self {
        let each = if is_woven { 4 << 10 } else { 1 << 10 };
        let code = ((64 << 20) + each * instructions).min(768 << 20);
        Self {
            data: (code / 4).next_multiple_of(PAGE),
            code: code.next_multiple_of(PAGE),
            targets: (8 * functions + 1).next_multiple_of(PAGE),
        }
    }

    pub fn total(self) -> usize {
        self.data + self.code + self.targets
    }
}

impl Arena {
    /// Both addresses are where the executable has left room.
    pub(crate) fn new(address: usize, targets_in_program: usize, sizes: Sizes) -> io::Result<Self> {
        let failure = || {
            let cause = io::Error::last_os_error();
            io::Error::other(format!("cannot share memory with the program: {cause}"))
        };
        // SAFETY: without `SHM_REMAP`, attaching fails rather than replace a mapping. A removed
        // segment lasts, and can be attached, for as long as any process has it.
        let segment = unsafe {
            let flags = libc::SHM_NORESERVE | 0o700;
            let segment = libc::shmget(libc::IPC_PRIVATE, sizes.total(), flags);
            if segment < 0 {
                return Err(failure());
            }
            let is_attached = libc::shmat(segment, address as *const _, 0) as usize == address;
            let outcome = is_attached.then_some(segment).ok_or_else(failure);
            libc::shmctl(segment, libc::IPC_RMID, std::ptr::null_mut());
            outcome?
        };
        let layout = Layout {
            segment: segment as usize,
            data: address,
            code: address + sizes.data,
            targets: address + sizes.data + sizes.code,
            end: address + sizes.total(),
            targets_in_program,
            stack_limit: wider_stack_limit(),
        };
        Ok(Self {
            layout,
            next_data: AtomicUsize::new(layout.data),
            next_code: AtomicUsize::new(layout.code),
        })
    }

    /// `value` may refer only to the arena and to the executable.
    pub fn put<T: Sync>(&self, value: T) -> Result<&'static T, CompileError> {
        Ok(&self.put_all([value])?[0])
    }

    pub fn put_all<T: Sync>(
        &self,
        values: impl IntoIterator<Item = T>,
    ) -> Result<&'static [T], CompileError> {
        let values: Vec<T> = values.into_iter().collect();
        let (count, start) = (values.len(), self.room_for::<T>(values.len())?);
        // SAFETY: the room is aligned, large enough and nobody else's.
        unsafe {
            (values.into_iter().enumerate()).for_each(|(at, value)| start.add(at).write(value));
            Ok(std::slice::from_raw_parts(start, count))
        }
    }

    /// Zeros, whose pages are not touched yet.
    pub fn words(&self, count: usize) -> Result<&'static [AtomicU64], CompileError> {
        // SAFETY: as above, and a new segment is full of zeros.
        Ok(unsafe { std::slice::from_raw_parts(self.room_for(count)?, count) })
    }

    /// Bytes that the program can run. Later calls give higher addresses.
    pub fn code(&self, size: usize, alignment: usize) -> Result<&'static mut [u8], CompileError> {
        let start = take(&self.next_code, size, alignment, self.layout.targets)?;
        // SAFETY: as above.
        Ok(unsafe { std::slice::from_raw_parts_mut(start as *mut u8, size) })
    }

    /// By id: where each stub jumps.
    pub fn targets(&self) -> &'static [AtomicU64] {
        let Layout { targets, end, .. } = self.layout;
        // SAFETY: this part of the segment is used for nothing else.
        unsafe { std::slice::from_raw_parts(targets as *const AtomicU64, (end - targets) / 8) }
    }

    /// Whether any other process has the arena.
    pub fn is_in_use(&self) -> bool {
        // SAFETY: zeros are a valid `shmid_ds`, which the call fills in.
        unsafe {
            let mut status: libc::shmid_ds = std::mem::zeroed();
            libc::shmctl(self.layout.segment as i32, libc::IPC_STAT, &mut status);
            status.shm_nattch > 1
        }
    }

    fn room_for<T>(&self, count: usize) -> Result<*mut T, CompileError> {
        let size = count * size_of::<T>();
        Ok(take(&self.next_data, size, align_of::<T>(), self.layout.code)? as *mut T)
    }
}

fn take(
    next: &AtomicUsize,
    size: usize,
    alignment: usize,
    end: usize,
) -> Result<usize, CompileError> {
    let advance = |at: usize| Some(at.next_multiple_of(alignment) + size).filter(|&to| to <= end);
    match next.fetch_update(Relaxed, Relaxed, advance) {
        Ok(at) => Ok(at.next_multiple_of(alignment)),
        Err(_) => Err(CompileError::ArenaFull),
    }
}

/// Frames of base code, and still more those of woven code, are larger than native ones.
fn wider_stack_limit() -> u64 {
    const FACTOR: u64 = 8;
    // SAFETY: zeros are a valid `rlimit`, which the call fills in.
    let limit = unsafe {
        let mut limit: libc::rlimit = std::mem::zeroed();
        libc::getrlimit(libc::RLIMIT_STACK, &mut limit);
        limit
    };
    limit.rlim_cur.saturating_mul(FACTOR)
}

/// The address of something in the arena, as generated code has it.
pub fn address_of<T: ?Sized>(shared: &'static T) -> usize {
    std::ptr::from_ref(shared).cast::<u8>() as usize
}
