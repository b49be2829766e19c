//! The process in which functions run.

use std::ffi::{CStr, CString, OsString};
use std::os::unix::ffi::OsStringExt;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use alacarte_ir::Linker;
use anyhow::{Error, Result, bail, ensure};
use serde::{Deserialize, Serialize};

use super::compile::{TRANSITIONS, Unit};
use crate::child::{Channel, set_signal};

/// Address space for all code and data.
const RESERVATION: usize = 1 << 30;

#[derive(Serialize, Deserialize)]
pub(super) enum Request {
    Open(OsString),
    /// Fails unless the libraries have each of these symbols.
    Resolve(Vec<Vec<u8>>),
    Link(Unit),
    /// Answered by a [`Return`].
    Call {
        entry: String,
        frame: Vec<u8>,
        repeat: u32,
    },
}

#[derive(Serialize, Deserialize)]
pub(super) struct Return {
    /// As the last repetition left it.
    pub frame: Vec<u8>,
    pub times: Vec<Duration>,
    pub transitions: u64,
}

pub(super) fn serve(mut channel: Channel) {
    // Rust's own handler would take the program's stack overflow for one of ours.
    set_signal(libc::SIGSEGV, libc::SIG_DFL);
    let linker = Linker::new(RESERVATION)
        .and_then(|linker| linker.define(&static_symbols()).map(|()| linker));
    let linker = || linker.as_ref().map_err(|cause| Error::msg(cause.clone()));
    loop {
        // Ctrl-C is meant for this process only while it is at work.
        set_signal(libc::SIGINT, libc::SIG_IGN);
        let Ok(request) = channel.receive() else {
            return;
        };
        set_signal(libc::SIGINT, libc::SIG_DFL);
        _ = match request {
            Request::Open(library) => channel.reply(open(library)),
            Request::Resolve(names) => {
                channel.reply(linker().and_then(|linker| resolve(linker, &names)))
            }
            Request::Link(unit) => channel.reply(linker().and_then(|linker| link(linker, &unit))),
            Request::Call {
                entry,
                frame,
                repeat,
            } => channel.reply(linker().and_then(|linker| call(linker, &entry, &frame, repeat))),
        };
    }
}

/// What a native link takes from static parts of the C library.
fn static_symbols() -> [(Vec<u8>, u64); 2] {
    [
        ("atexit".into(), libc::atexit as *const () as u64),
        ("__dso_handle".into(), TRANSITIONS.as_ptr() as u64),
    ]
}

fn open(library: OsString) -> Result<()> {
    let name = CString::new(library.into_vec())?;
    // SAFETY: the name is a C string, and so is the message that follows a failure.
    unsafe {
        if libc::dlopen(name.as_ptr(), libc::RTLD_NOW | libc::RTLD_GLOBAL).is_null() {
            bail!("{}", CStr::from_ptr(libc::dlerror()).to_string_lossy());
        }
    }
    Ok(())
}

fn resolve(linker: &Linker, names: &[Vec<u8>]) -> Result<()> {
    for name in names {
        let shown = String::from_utf8_lossy(name);
        ensure!(
            is_in_library(name) || linker.lookup(name).is_ok(),
            "unresolved symbol `{shown}`; load a file or a shared library that defines it"
        );
    }
    Ok(())
}

/// The linker finds such a symbol for an object, but not when it is asked by name.
fn is_in_library(name: &[u8]) -> bool {
    // SAFETY: the name is a C string.
    let find = |name: CString| unsafe { libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr()) };
    CString::new(name).is_ok_and(|name| !find(name).is_null())
}

fn link(linker: &Linker, unit: &Unit) -> Result<()> {
    linker
        .add_object(&unit.object)
        .and_then(|()| linker.lookup(&unit.entry))?;
    unit.constructor
        .iter()
        .try_for_each(|constructor| call(linker, constructor, &[], 1).map(drop))
}

fn call(linker: &Linker, entry: &str, frame: &[u8], repeat: u32) -> Result<Return> {
    let address = linker.lookup(entry)?;
    // SAFETY: each root of a unit has this signature. What it does is the user's to answer for, and
    // this process exists to take the consequences.
    let entry: extern "C" fn(*mut u128) = unsafe { std::mem::transmute(address as usize) };
    let words: Vec<u128> = frame
        .as_chunks()
        .0
        .iter()
        .map(|&bytes| u128::from_ne_bytes(bytes))
        .collect();
    // The function may hold on to a pointer that it was given.
    let memory = words.clone().leak();
    let mut once = |_| {
        memory.copy_from_slice(&words);
        let start = Instant::now();
        entry(memory.as_mut_ptr());
        start.elapsed()
    };
    let times = (0..repeat).map(&mut once).collect();
    // SAFETY: flushing all streams is always allowed.
    unsafe { libc::fflush(std::ptr::null_mut()) };
    Ok(Return {
        frame: memory.iter().flat_map(|word| word.to_ne_bytes()).collect(),
        times,
        transitions: TRANSITIONS.swap(0, Ordering::Relaxed),
    })
}
