//! LLVM's readers trust their input, and some damaged files make them abort or crash. A command-line
//! program can ask for such an end to be reported as bad input.

use std::ffi::{CStr, c_char, c_int};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

const SIGNALS: [c_int; 6] = [
    libc::SIGSEGV,
    libc::SIGBUS,
    libc::SIGABRT,
    libc::SIGILL,
    libc::SIGFPE,
    libc::SIGTRAP,
];

static ENABLED: AtomicBool = AtomicBool::new(false);
static IS_READING: AtomicBool = AtomicBool::new(false);
/// Whether the handlers stay between readings.
static STAYS: AtomicBool = AtomicBool::new(false);
/// The start of the message, while a file is being read.
static PREFIX: Mutex<String> = Mutex::new(String::new());

/// From now on, a fatal error in LLVM, or a crash while it reads a file, prints a message and ends
/// the process with status 2.
pub fn exit_on_crash() {
    extern "C" fn fatal(reason: *const c_char) {
        // SAFETY: LLVM passes a C string.
        leave(unsafe { CStr::from_ptr(reason) }.to_bytes());
    }
    ENABLED.store(true, Ordering::Relaxed);
    // SAFETY: the handler is a plain function that does not return.
    unsafe { llvm_sys::error_handling::LLVMInstallFatalErrorHandler(Some(fatal)) };
}

/// Catches crashes for as long as it lives. Handlers are the whole process's, so threads take turns.
pub(super) struct Reading {
    previous: Vec<(c_int, libc::sigaction)>,
    turn: Option<MutexGuard<'static, ()>>,
}

impl Reading {
    pub fn start(path: &Path) -> Self {
        extern "C" fn crashed(signal: c_int) {
            if IS_READING.load(Ordering::Relaxed) {
                leave(b"the file is damaged or nested too deeply");
            }
            // SAFETY: both are safe in a signal handler. The signal arrives once that returns.
            unsafe {
                libc::signal(signal, libc::SIG_DFL);
                libc::raise(signal);
            }
        }
        if !ENABLED.load(Ordering::Relaxed) {
            return Self {
                previous: Vec::new(),
                turn: None,
            };
        }
        static TURN: Mutex<()> = Mutex::new(());
        let turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
        set_prefix(format!("{}: ", path.display()));
        let install = |signal| {
            // SAFETY: zeros are a valid `sigaction`, and the handler only writes and exits.
            unsafe {
                let [mut action, mut previous]: [libc::sigaction; 2] = std::mem::zeroed();
                action.sa_sigaction = crashed as extern "C" fn(c_int) as usize;
                action.sa_flags = libc::SA_ONSTACK;
                libc::sigaction(signal, &action, &mut previous);
                (signal, previous)
            }
        };
        IS_READING.store(true, Ordering::Relaxed);
        let missing = SIGNALS
            .into_iter()
            .filter(|_| !STAYS.load(Ordering::Relaxed));
        Self {
            previous: missing.map(install).collect(),
            turn: Some(turn),
        }
    }

    /// Ends it, and leaves the handlers for the many readings to come. Setting and restoring them takes a
    /// tenth as long as reading a small function.
    pub fn keep_handlers(mut self) {
        STAYS.store(self.turn.is_some(), Ordering::Relaxed);
        self.previous.clear();
    }
}

impl Drop for Reading {
    fn drop(&mut self) {
        for (signal, previous) in &self.previous {
            // SAFETY: this restores what `sigaction` itself returned.
            unsafe { libc::sigaction(*signal, previous, std::ptr::null_mut()) };
        }
        IS_READING.store(false, Ordering::Relaxed);
        set_prefix(String::new());
    }
}

fn set_prefix(text: String) {
    if let Ok(mut prefix) = PREFIX.lock() {
        *prefix = text;
    }
}

fn leave(cause: &[u8]) -> ! {
    let prefix = PREFIX.try_lock();
    let prefix = prefix.as_ref().map_or("", |prefix| prefix.as_str());
    for part in [
        b"error: ",
        prefix.as_bytes(),
        b"LLVM gave up: ",
        cause,
        b"\n",
    ] {
        // SAFETY: the pointer and the length are those of one slice.
        unsafe { libc::write(libc::STDERR_FILENO, part.as_ptr().cast(), part.len()) };
    }
    // SAFETY: `_exit` is safe in a signal handler and runs nothing of ours.
    unsafe { libc::_exit(2) }
}
