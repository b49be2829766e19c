//! The timeline of `--trace`, and the map from which `perf` names generated code.

use std::fmt::Arguments;
use std::fs::File;
use std::io::{self, Write};
use std::time::Instant;

use alacarte_llvm::ir::Placement;

pub(crate) struct Trace {
    start: Option<Instant>,
    perf_map: Option<File>,
}

impl Trace {
    pub fn new(timeline: bool, perf_map: bool) -> io::Result<Self> {
        let create = || {
            let path = format!("/tmp/perf-{}.map", std::process::id());
            // A map that an earlier process with this id left is stale.
            _ = std::fs::remove_file(&path);
            File::create_new(&path)
                .map_err(|cause| io::Error::new(cause.kind(), format!("{path}: {cause}")))
        };
        Ok(Self {
            start: timeline.then(Instant::now),
            perf_map: perf_map.then(create).transpose()?,
        })
    }

    pub fn is_on(&self) -> bool {
        self.start.is_some()
    }

    /// One write for each line keeps the lines of different threads apart.
    pub fn event(&self, kind: &str, function: &str, detail: Arguments<'_>) {
        if let Some(start) = self.start {
            let milliseconds = start.elapsed().as_secs_f64() * 1e3;
            let line = format!(
                "[{milliseconds:9.1} ms] {kind:9} {}: {detail}\n",
                function.escape_debug()
            );
            crate::process::write_to_stderr(&line);
        }
    }

    pub fn compiled(&self, kind: &str, function: &str, began: Instant, detail: Arguments<'_>) {
        self.event(
            kind,
            function,
            format_args!("{detail}, in {:.1} ms", began.elapsed().as_secs_f64() * 1e3),
        );
    }

    pub fn placed(&self, placements: &[Placement]) {
        let Some(mut map) = self.perf_map.as_ref() else {
            return;
        };
        for Placement {
            name,
            address,
            size,
        } in placements
        {
            _ = map.write_all(format!("{address:x} {size:x} {}\n", name.escape_debug()).as_bytes());
        }
    }
}
