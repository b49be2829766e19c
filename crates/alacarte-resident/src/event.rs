//! Counts and traces transitions.

use core::sync::atomic::Ordering::Relaxed;

use crate::{debugger, process, system};

/// A transition that may be made.
#[repr(C)]
pub struct Event {
    pub goes_up: bool,
    /// Whether it rebuilds more than one frame.
    pub is_inlined: bool,
    /// Its line of the trace, without the time. Empty if there is no trace.
    pub text: &'static [u8],
}

pub(crate) extern "C" fn note(event: &Event) {
    let header = process::header();
    header.transitions[usize::from(event.goes_up)].fetch_add(1, Relaxed);
    (header.inlined).fetch_add(event.is_inlined.into(), Relaxed);
    debugger::announce();
    if !event.text.is_empty() {
        let mut stamp = *b"[      0.0 ms] ";
        let mut tenths = system::now().saturating_sub(header.began) / 100_000;
        for place in [9, 7, 6, 5, 4, 3, 2, 1] {
            if tenths > 0 {
                stamp[place] = b'0' + (tenths % 10) as u8;
            }
            tenths /= 10;
        }
        system::write_to_stderr([&stamp, event.text]);
    }
}
