//! Makes the program's start and end those of a native process.
//!
//! The program's exit handlers may still need the compiler, and the background thread may be in the
//! middle of LLVM. So they are kept in a list of our own, which runs before any of LLVM's static
//! destructors, and the process then ends without those.

use std::cell::RefCell;
use std::ffi::{CString, c_char, c_int, c_void};
use std::os::unix::ffi::OsStrExt;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{mem, ptr};

use alacarte_llvm::ir::Linker;

use crate::compiler::Compiler;
use crate::runtime::Jit;
use crate::{Mode, tiers};

unsafe extern "C" {
    fn on_exit(handler: extern "C" fn(c_int, *mut c_void), argument: *mut c_void) -> c_int;
    fn fcloseall() -> c_int;
    fn __cxa_at_quick_exit(handler: u64, library: *mut c_void) -> c_int;
    fn __register_atfork(prepare: u64, parent: u64, child: u64, library: *mut c_void) -> c_int;
    static mut environ: *mut *mut c_char;
    static mut program_invocation_name: *mut c_char;
    static mut program_invocation_short_name: *mut c_char;
}

enum Handler {
    Plain { function: u64, argument: u64 },
    WithStatus { function: u64, argument: u64 },
}

static HANDLERS: Mutex<Vec<Handler>> = Mutex::new(Vec::new());
/// The process in which `main` began, as opposed to those that it forks.
static ORIGINAL: AtomicU32 = AtomicU32::new(0);

/// What the program gets instead of, or for want of, the C library's own symbols.
pub(crate) fn replacements() -> [(&'static str, usize); 7] {
    extern "C" fn cxa_atexit(function: u64, argument: u64) -> c_int {
        handlers().push(Handler::Plain { function, argument });
        0
    }
    extern "C" fn with_status(function: u64, argument: u64) -> c_int {
        handlers().push(Handler::WithStatus { function, argument });
        0
    }
    extern "C" fn atexit(function: u64) -> c_int {
        cxa_atexit(function, 0)
    }
    extern "C" fn at_quick_exit(handler: u64) -> c_int {
        // SAFETY: the program passes a function, as it would to the C library's own wrapper.
        unsafe { __cxa_at_quick_exit(handler, ptr::null_mut()) }
    }
    extern "C" fn pthread_atfork(prepare: u64, parent: u64, child: u64) -> c_int {
        // SAFETY: as above.
        unsafe { __register_atfork(prepare, parent, child, ptr::null_mut()) }
    }
    [
        ("exit", exit as *const () as usize),
        ("atexit", atexit as *const () as usize),
        ("__cxa_atexit", cxa_atexit as *const () as usize),
        ("on_exit", with_status as *const () as usize),
        ("at_quick_exit", at_quick_exit as *const () as usize),
        ("pthread_atfork", pthread_atfork as *const () as usize),
        ("__dso_handle", ptr::from_ref(&ORIGINAL) as usize),
    ]
}

fn handlers() -> MutexGuard<'static, Vec<Handler>> {
    HANDLERS.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn run_main(jit: &'static Jit) -> ! {
    widen_stack();
    ORIGINAL.store(std::process::id(), Ordering::Relaxed);
    let to_c = |argument: &std::ffi::OsString| {
        CString::new(argument.as_bytes())
            .unwrap_or_default()
            .into_raw()
    };
    let argv = jit
        .setup
        .arguments
        .iter()
        .map(to_c)
        .chain([ptr::null_mut()])
        .collect::<Vec<_>>()
        .leak();
    // SAFETY: no code of the program has run, so nothing else uses these globals. The name is
    // leaked, and the handlers are plain functions.
    let environment = unsafe {
        (program_invocation_name, program_invocation_short_name) = (argv[0], argv[0]);
        // Rust's own start-up code changed these.
        for signal in [libc::SIGPIPE, libc::SIGSEGV, libc::SIGBUS] {
            libc::signal(signal, libc::SIG_DFL);
        }
        libc::pthread_atfork(Some(before_fork), Some(after_fork), Some(in_child));
        *libc::__errno_location() = 0;
        environ
    };
    stay_first_at_exit();
    let startup = &jit.startup;
    let address = |id: usize| jit.functions[id].stub.address;
    handlers().extend(startup.destructors.iter().map(|&id| Handler::Plain {
        function: address(id),
        argument: 0,
    }));
    let arguments = [
        argv.len() as u64 - 1,
        argv.as_mut_ptr() as u64,
        environment as u64,
    ];
    startup
        .constructors
        .iter()
        .for_each(|&id| _ = call(jit, address(id), arguments));
    let status = call(jit, address(startup.main), arguments);
    exit(if startup.main_has_status {
        status as c_int
    } else {
        0
    })
}

/// Frames of base code, and still more those of woven code, are larger than native ones. The hard
/// limit is respected.
fn widen_stack() {
    const FACTOR: libc::rlim_t = 8;
    let mut limit = libc::rlimit {
        rlim_cur: 0,
        rlim_max: 0,
    };
    // SAFETY: both calls get a valid structure.
    unsafe {
        if libc::getrlimit(libc::RLIMIT_STACK, &mut limit) == 0 {
            limit.rlim_cur = limit.rlim_cur.saturating_mul(FACTOR).min(limit.rlim_max);
            libc::setrlimit(libc::RLIMIT_STACK, &limit);
        }
    }
}

/// Calls a function of the program that takes at most three words.
pub(crate) fn call(jit: &Jit, function: u64, [a, b, c]: [u64; 3]) -> u64 {
    // SAFETY: the trampoline was generated with this signature. It has no unwind information, so an
    // exception that the program does not catch ends there, as it would in a native start-up.
    let trampoline: extern "C" fn(u64, u64, u64, u64) -> u64 =
        unsafe { mem::transmute(jit.startup.trampoline as usize) };
    trampoline(a, b, c, function)
}

extern "C" fn exit(status: c_int) -> ! {
    stay_first_at_exit();
    // SAFETY: this is the call that the program asked for. It runs thread-local destructors first.
    unsafe { libc::exit(status) }
}

/// Puts our handler ahead of the destructors that LLVM has registered so far. A library can call
/// the real `exit` at any time, so this follows every compile.
pub(crate) fn stay_first_at_exit() {
    extern "C" fn finish(status: c_int, _: *mut c_void) {
        let jit = Jit::get();
        // The lock is released before each call, since a handler may register another.
        while let Some(handler) = { handlers().pop() } {
            match handler {
                Handler::Plain { function, argument } => call(jit, function, [argument, 0, 0]),
                Handler::WithStatus { function, argument } => {
                    call(jit, function, [status as u64, argument, 0])
                }
            };
        }
        jit.startup.libraries.close();
        if std::process::id() == ORIGINAL.load(Ordering::Relaxed) {
            (jit.execution.on_exit)(jit.transitions());
        }
        // SAFETY: flushing the streams and ending are all that `exit` had left to do for the program.
        unsafe {
            fcloseall();
            libc::_exit(status)
        }
    }
    if ORIGINAL.load(Ordering::Relaxed) != 0 {
        // SAFETY: the handler is a plain function and ignores its argument.
        unsafe { on_exit(finish, ptr::null_mut()) };
    }
}

pub(crate) fn fail(message: &str) -> ! {
    // SAFETY: flushing all streams is always allowed, and keeps what the program has printed.
    unsafe { libc::fflush(ptr::null_mut()) };
    write_to_stderr(&format!("error: {message}\n"));
    // SAFETY: `_exit` has no preconditions.
    unsafe { libc::_exit(2) }
}

/// Takes no lock, which a `fork` could leave held.
pub(crate) fn write_to_stderr(text: &str) {
    // SAFETY: the pointer and the length are those of one string.
    unnoticed(|| unsafe { libc::write(libc::STDERR_FILENO, text.as_ptr().cast(), text.len()) });
}

/// Runs `work` with signals held back, since a handler might need the compiler, and keeps `errno`.
/// A request to end the process still gets through if the program has no handler for it.
pub(crate) fn unnoticed<R>(work: impl FnOnce() -> R) -> R {
    let is_fatal = |&signal: &c_int| {
        // SAFETY: zeros are a valid `sigaction`, and this call only reads the current one.
        unsafe {
            let mut action: libc::sigaction = mem::zeroed();
            libc::sigaction(signal, ptr::null(), &mut action) == 0
                && action.sa_sigaction == libc::SIG_DFL
        }
    };
    with_only_signals(
        [libc::SIGINT, libc::SIGTERM].into_iter().filter(is_fatal),
        work,
    )
}

/// Holds back all but `allowed`, also in any thread that `work` starts, and keeps `errno`.
pub(crate) fn with_only_signals<R>(
    allowed: impl IntoIterator<Item = c_int>,
    work: impl FnOnce() -> R,
) -> R {
    // SAFETY: the sets are initialized by the calls, and `errno` is this thread's own.
    unsafe {
        let errno = *libc::__errno_location();
        let [mut all, mut before]: [libc::sigset_t; 2] = mem::zeroed();
        libc::sigfillset(&mut all);
        for signal in allowed {
            libc::sigdelset(&mut all, signal);
        }
        libc::pthread_sigmask(libc::SIG_BLOCK, &all, &mut before);
        let result = work();
        libc::pthread_sigmask(libc::SIG_SETMASK, &before, ptr::null_mut());
        *libc::__errno_location() = errno;
        result
    }
}

/// Whether the main thread has ended and the caller's is the only other one.
pub(crate) fn is_last_thread() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    status.contains("State:\tZ") && status.contains("Threads:\t2\n")
}

type Locks = (MutexGuard<'static, Compiler>, MutexGuard<'static, Linker>);

thread_local! {
    /// Held across a `fork`, so that the child finds the compiler in one piece.
    static HELD: RefCell<mem::ManuallyDrop<Option<Locks>>> = const { RefCell::new(mem::ManuallyDrop::new(None)) };
}

extern "C" fn before_fork() {
    let jit = Jit::get();
    HELD.with_borrow_mut(|held| **held = Some((jit.compiler(), jit.linker())));
}

extern "C" fn after_fork() {
    HELD.with_borrow_mut(|held| drop(held.take()));
}

extern "C" fn in_child() {
    after_fork();
    let jit = Jit::get();
    if matches!(jit.execution.mode, Mode::Tiered { .. }) {
        tiers::start_scheduler(jit);
    }
}
