//! What each program is asked to do. A workload is a command line: it reads no standard input,
//! exits with 0, and writes the same bytes on every run.

use std::time::Duration;

use crate::locations::own;
use crate::program::Program;

/// How much work to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Workload {
    /// Milliseconds, over a broad range of the program's features.
    Short,
    /// Several seconds at `-O0`, in rounds of equal work.
    Long,
}

/// The arguments with which bzip2 compresses and restores 40 KB of generated text.
pub const BZIP2_40_KB: [&str; 2] = ["1", "40960"];

/// With this environment variable set, a workload times the last quarter of its rounds.
pub const STEADY_STATE_VARIABLE: &str = "CORPUS_STEADY_STATE";

impl Program {
    /// The program's arguments, its own name excluded.
    pub fn arguments(self, workload: Workload) -> Vec<String> {
        use Workload::{Long, Short};
        let (script, words) = match (self, workload) {
            // Blocks under 10,000 bytes take bzip2's fallback sort, so the two sizes reach both.
            (Self::Bzip2, Short) => (None, "1 2000 12000"),
            (Self::Bzip2, Long) => (None, "40 800000"),
            (Self::Lua, Short) => (Some("features.lua"), "1"),
            (Self::Lua, Long) => (Some("rounds.lua"), "80"),
            (Self::Sqlite, Short) => (Some("features.sql"), "1"),
            (Self::Sqlite, Long) => (Some("round.sql"), "64"),
            (Self::Json, Short) => (None, "2 20"),
            (Self::Json, Long) => (None, "400 500"),
            (Self::Eigen, Short) => (None, "1 20"),
            (Self::Eigen, Long) => (None, "120 100"),
            (Self::NestedLoops, Short) => (None, "4 40"),
            (Self::NestedLoops, Long) => (None, "160 200"),
            (Self::LongLoop, Short) => (None, "400000"),
            (Self::LongLoop, Long) => (None, "600000000"),
            (Self::ComparatorSort, Short) => (None, "2 5000 ascending"),
            (Self::ComparatorSort, Long) => (None, "160 100000 ascending"),
        };
        let script = script.map(|name| own("workloads").join(name).display().to_string());
        let words = words.split(' ').map(String::from);
        script.into_iter().chain(words).collect()
    }
}

/// The time that a run under [`STEADY_STATE_VARIABLE`] reported on its standard error.
pub fn steady_state(stderr: &[u8]) -> Option<Duration> {
    let text = String::from_utf8_lossy(stderr);
    let mut lines = text.lines();
    let nanoseconds = lines.find_map(|line| line.strip_prefix("steady_state_ns "))?;
    nanoseconds.parse().ok().map(Duration::from_nanos)
}
