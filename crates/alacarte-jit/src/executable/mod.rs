//! Makes the program an executable whose functions are still to be compiled.
//!
//! The system's linker and loader give the process its data, thread-locals, libraries and start-up.
//! Each function's symbol is a stub, so its address never changes however often its code does. The
//! executable is not position-independent, so code in the arena serves every process that runs it.

mod description;
mod division;
mod elf;
mod link;
mod loader;
mod stub;
mod symbols;
mod unwinding;

use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use alacarte_resident::{Doorbell, Entries, Header, Question};

pub(crate) use division::{Division, has_coroutines};
pub use division::{normalize, split_coroutines, survey};
pub use link::Link;
pub(crate) use link::is_system_library;
pub(crate) use loader::{Loader, Placement};
pub(crate) use stub::Stub;

use crate::arena::Arena;
use crate::{Error, Setup};
use symbols::Listed;

pub struct Executable {
    pub path: PathBuf,
    /// Where the compiler leaves messages for the program to print.
    pub log: PathBuf,
    pub arena: &'static Arena,
    pub header: &'static Header,
    pub entries: Entries,
    pub(crate) loader: Loader,
    /// By id.
    pub stubs: Vec<Stub>,
}

/// An executable that the linker is working on.
pub(crate) struct Linking {
    linker: link::Running,
    folder: PathBuf,
    path: PathBuf,
}

impl Linking {
    /// Puts all files in `folder`.
    pub fn start(link: &Link, image: &[u8], setup: &Setup, folder: &Path) -> Result<Self, Error> {
        let objects = [folder.join("image.o"), folder.join("resident.o")];
        fs::write(&objects[0], image)?;
        fs::write(&objects[1], alacarte_resident::OBJECT)?;
        fs::create_dir(folder.join("bin"))?;
        let path = folder.join("bin").join(&setup.name);
        Ok(Self {
            linker: link.start(&objects, &path)?,
            folder: folder.to_owned(),
            path,
        })
    }

    /// `began` is when the trace did.
    pub fn finish(
        self,
        division: &Division,
        listed: &[Listed],
        began: u64,
    ) -> Result<Executable, Error> {
        self.linker.finish()?;
        let bytes = fs::read(&self.path)?;
        let file = elf::Linked::read(&self.path, &bytes)?;
        let (address, targets) = file.reserved_addresses()?;
        let arena: &Arena = Box::leak(Box::new(Arena::new(address, targets, division.sizes)?));
        let log = self.folder.join("log");
        fs::write(&log, "")?;
        let header = make_header(arena, division.functions.len(), &log, began)?;
        let entries = file.entries()?;
        let first_stub = file.first_stub()?;
        let stubs = division.functions.iter().zip(arena.targets());
        let stubs: Vec<Stub> = stubs
            .map(|(function, target)| Stub {
                address: first_stub + function.stub_offset,
                target,
            })
            .collect();
        stubs.iter().for_each(|stub| stub.reset());
        let index = file.unwinding_index(arena)?;
        file.complete(arena, &stubs, &index)?;
        let symbols = file.symbols(listed, arena)?;
        Ok(Executable {
            path: self.path,
            log,
            arena,
            header,
            entries,
            loader: Loader::new(arena, header, symbols, stubs.clone(), index),
            stubs,
        })
    }
}

/// The calling thread must last as long as the compiler does.
fn make_header(
    arena: &Arena,
    functions: usize,
    log: &Path,
    began: u64,
) -> Result<&'static Header, Error> {
    let first = arena.words(size_of::<Header>().div_ceil(8))?;
    let header = Header {
        doorbell: Doorbell::default(),
        calls: arena.put_all((0..functions).map(|_| Question::default()))?,
        ending: Question::default(),
        reporter: Default::default(),
        transitions: Default::default(),
        inlined: Default::default(),
        began,
        objects: Default::default(),
        is_debugged: Default::default(),
        log: arena.put_all(log.as_os_str().as_bytes().iter().copied().chain([0]))?,
        has_logged: Default::default(),
    };
    let place = first.as_ptr().cast::<Header>().cast_mut();
    // SAFETY: the place is the start of the arena, and is large enough. The lifeline has the size
    // and the alignment of a mutex.
    unsafe {
        place.write(header);
        let lifeline = (*place).doorbell.lifeline.get().cast();
        let mut attributes = std::mem::zeroed();
        libc::pthread_mutexattr_init(&mut attributes);
        libc::pthread_mutexattr_setpshared(&mut attributes, libc::PTHREAD_PROCESS_SHARED);
        libc::pthread_mutexattr_setrobust(&mut attributes, libc::PTHREAD_MUTEX_ROBUST);
        libc::pthread_mutex_init(lifeline, &attributes);
        libc::pthread_mutex_lock(lifeline);
        Ok(&*place)
    }
}
