//! The timeline of `--trace`, and the map from which `perf` names generated code.

use std::fmt::Arguments;
use std::fs::File;
use std::io::{self, Write};
use std::os::fd::AsFd;
use std::time::Instant;

use alacarte_resident::{Event, now};

use crate::arena::Arena;
use crate::error::CompileError;
use crate::executable::Placement;

pub struct Trace {
    pub began: u64,
    /// The program's stderr.
    timeline: Option<File>,
    perf_map: Option<File>,
}

impl Trace {
    /// `perf_map` is the id of the process to write one for.
    pub fn new(timeline: bool, perf_map: Option<u32>) -> io::Result<Self> {
        let create = |process: u32| {
            let path = format!("/tmp/perf-{process}.map");
            // A map that an earlier process with this id left is stale.
            _ = std::fs::remove_file(&path);
            File::create_new(&path)
                .map_err(|cause| io::Error::new(cause.kind(), format!("{path}: {cause}")))
        };
        let stderr = || io::stderr().as_fd().try_clone_to_owned().map(File::from);
        Ok(Self {
            began: now(),
            timeline: timeline.then(stderr).transpose()?,
            perf_map: perf_map.map(create).transpose()?,
        })
    }

    pub fn is_on(&self) -> bool {
        self.timeline.is_some()
    }

    /// One write for each line keeps the lines of different threads apart.
    pub fn event(&self, kind: &str, function: &str, detail: Arguments<'_>) {
        if let Some(mut timeline) = self.timeline.as_ref() {
            let milliseconds = (now() - self.began) as f64 / 1e6;
            let text = text(kind, function, detail);
            _ = timeline.write_all(format!("[{milliseconds:9.1} ms] {text}").as_bytes());
        }
    }

    pub fn compiled(&self, kind: &str, function: &str, began: Instant, detail: Arguments<'_>) {
        self.event(
            kind,
            function,
            format_args!("{detail}, in {:.2} ms", began.elapsed().as_secs_f64() * 1e3),
        );
    }

    /// The program counts and traces its transitions itself, as it makes them.
    pub fn transition(
        &self,
        arena: &Arena,
        goes_up: bool,
        function: &str,
        detail: Arguments<'_>,
    ) -> Result<Event, CompileError> {
        let kind = if goes_up { "up" } else { "down" };
        let text = self.is_on().then(|| text(kind, function, detail));
        Ok(Event {
            goes_up,
            is_inlined: false,
            text: arena.put_all(text.unwrap_or_default().into_bytes())?,
        })
    }

    pub(crate) fn placed(&self, placements: &[Placement]) {
        let Some(mut map) = self.perf_map.as_ref() else {
            return;
        };
        for Placement {
            name,
            address,
            size,
        } in placements
        {
            _ = map.write_all(format!("{address:x} {size:x} {}\n", name.escape_ascii()).as_bytes());
        }
    }
}

fn text(kind: &str, function: &str, detail: Arguments<'_>) -> String {
    format!("{kind:9} {}: {detail}\n", function.escape_debug())
}
