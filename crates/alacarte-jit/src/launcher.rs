//! Splits `alacarte run` into the program's process and the compiler's.
//!
//! The process that the user started becomes the program, so its id, its parent, its signals and its
//! exit status need no forwarding. The compiler is no child of it, holds none of its files, and ends
//! once nothing runs the program any more.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, PipeWriter, Read, Write};
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd, RawFd};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{self, Command};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use tempfile::TempDir;

use crate::executable::Executable;

/// The compiler's end of the split.
pub struct Launcher {
    pub(crate) program_id: u32,
    /// Becomes readable when that process ends.
    program: OwnedFd,
    /// Takes the executable's path. It stays open until this process ends, so that the other
    /// outlasts any message about a failure.
    ready: &'static PipeWriter,
}

/// Written instead of a path by a compiler that will say itself what is wrong.
const FAILED: u8 = 0;

/// Rust's start-up code ignores `SIGPIPE` and opens any standard stream that is closed, and we cannot
/// wait for clang while `SIGCHLD` is ignored. These have what the program is to inherit.
const SIGNALS: [i32; 2] = [libc::SIGPIPE, libc::SIGCHLD];
static WAS_IGNORED: [AtomicBool; 2] = [const { AtomicBool::new(false) }; 2];
static WAS_CLOSED: [AtomicBool; 3] = [const { AtomicBool::new(false) }; 3];

#[used]
#[unsafe(link_section = ".init_array")]
static BEFORE_MAIN: extern "C" fn() = {
    extern "C" fn remember() {
        // SAFETY: a new process has no handlers that could be lost.
        unsafe {
            for (signal, was_ignored) in SIGNALS.into_iter().zip(&WAS_IGNORED) {
                was_ignored.store(
                    libc::signal(signal, libc::SIG_DFL) == libc::SIG_IGN,
                    Relaxed,
                );
            }
            for (stream, was_closed) in (0..).zip(&WAS_CLOSED) {
                was_closed.store(libc::fcntl(stream, libc::F_GETFD) < 0, Relaxed);
            }
        }
    }
    remember
};

impl Launcher {
    /// Returns in a new process, which is to load the program and call [`run`](crate::run). This one
    /// waits to run it with `arguments`. There must be no other thread yet.
    pub fn split(arguments: &[OsString]) -> io::Result<Self> {
        let (program_id, (mut waiting, ready)) = (process::id(), io::pipe()?);
        // SAFETY: the new descriptor has no other owner, and with one thread a fork is whole. While
        // `SIGCHLD` is ignored, the child in between leaves neither a zombie nor a pending signal.
        unsafe {
            let program = checked(libc::syscall(libc::SYS_pidfd_open, program_id, 0) as i32)?;
            let program = OwnedFd::from_raw_fd(program);
            libc::signal(libc::SIGCHLD, libc::SIG_IGN);
            let between = checked(libc::fork())?;
            if between == 0 {
                if libc::fork() != 0 {
                    libc::_exit(0);
                }
                libc::signal(libc::SIGCHLD, libc::SIG_DFL);
                return Ok(Self {
                    program_id,
                    program,
                    ready: Box::leak(Box::new(ready)),
                });
            }
            libc::waitpid(between, std::ptr::null_mut(), 0);
            libc::signal(libc::SIGCHLD, libc::SIG_DFL);
        }
        drop(ready);
        let mut path = Vec::new();
        waiting.read_to_end(&mut path)?;
        match path[..] {
            [] => Err(io::Error::other("the compiler's process has died")),
            [FAILED] => process::exit(2),
            _ => Err(become_program(OsString::from_vec(path), arguments)),
        }
    }

    /// Lets the program start. From here on the compiler's stderr is its log.
    pub(crate) fn release(
        self,
        executable: &'static Executable,
        folder: TempDir,
    ) -> io::Result<()> {
        let program = self.program.try_clone()?;
        thread::Builder::new().spawn(move || {
            await_end(&program, executable);
            drop(folder);
            // SAFETY: other threads may be inside LLVM, whose destructors must not run.
            unsafe { libc::_exit(0) }
        })?;
        let log = File::options().append(true).open(&executable.log)?;
        let (nothing, inherited) = (File::open("/dev/null")?, inherited_files()?);
        // SAFETY: nothing in this process uses the inherited descriptors.
        unsafe {
            libc::setsid();
            for (from, to) in [&nothing, &log, &log].into_iter().zip(0..) {
                libc::dup2(from.as_raw_fd(), to);
            }
            inherited.into_iter().for_each(|file| _ = libc::close(file));
        }
        std::env::set_current_dir("/")?;
        // If the other process has been killed, the thread above cleans up.
        _ = { self.ready }.write_all(executable.path.as_os_str().as_bytes());
        // SAFETY: the pipe is leaked, and is not used again.
        unsafe { libc::close(self.ready.as_raw_fd()) };
        std::mem::forget(self);
        Ok(())
    }
}

impl Drop for Launcher {
    fn drop(&mut self) {
        _ = { self.ready }.write_all(&[FAILED]);
    }
}

/// For a process that is about to execute the program.
pub fn inherit_signals() {
    for (signal, _) in SIGNALS
        .into_iter()
        .zip(&WAS_IGNORED)
        .filter(|(_, was)| was.load(Relaxed))
    {
        // SAFETY: ignoring a signal runs no code.
        unsafe { libc::signal(signal, libc::SIG_IGN) };
    }
}

fn become_program(path: OsString, arguments: &[OsString]) -> io::Error {
    let restore = || {
        // SAFETY: this process is about to be replaced.
        unsafe {
            inherit_signals();
            for (stream, _) in (0..).zip(&WAS_CLOSED).filter(|(_, was)| was.load(Relaxed)) {
                libc::close(stream);
            }
        }
        Ok(())
    };
    // SAFETY: there is no fork, so the closure may do anything.
    let cause = unsafe { Command::new(&path).args(arguments).pre_exec(restore).exec() };
    cannot_start(Path::new(&path), &cause)
}

pub fn cannot_start(path: &Path, cause: &io::Error) -> io::Error {
    let advice = match cause.kind() {
        io::ErrorKind::PermissionDenied => "; set TMPDIR to a folder in which programs may run",
        _ => "",
    };
    io::Error::other(format!("cannot start {}: {cause}{advice}", path.display()))
}

/// All of our own are closed on `exec`, so any other came from the parent.
fn inherited_files() -> io::Result<Vec<RawFd>> {
    let names = fs::read_dir("/proc/self/fd")?.flatten();
    let numbers = names.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    // SAFETY: the call only reads the descriptor's flags.
    let is_inherited = |&file: &RawFd| file > 2 && unsafe { libc::fcntl(file, libc::F_GETFD) } == 0;
    Ok(numbers.filter(is_inherited).collect())
}

/// The program's children may outlive it. One that executes the program anew is without the arena
/// for a moment, but keeps the file from being written.
fn await_end(program: &OwnedFd, executable: &Executable) {
    let mut watch = libc::pollfd {
        fd: program.as_raw_fd(),
        events: libc::POLLIN,
        revents: 0,
    };
    // SAFETY: there is one valid `pollfd`.
    while unsafe { libc::poll(&mut watch, 1, -1) } < 1 {}
    let is_running = || {
        let opened = File::options().write(true).open(&executable.path);
        opened.is_err_and(|cause| cause.kind() == io::ErrorKind::ExecutableFileBusy)
    };
    while executable.arena.is_in_use() || is_running() {
        thread::sleep(Duration::from_millis(20));
    }
}

fn checked(result: i32) -> io::Result<i32> {
    if result < 0 {
        Err(io::Error::last_os_error())
    } else {
        Ok(result)
    }
}
