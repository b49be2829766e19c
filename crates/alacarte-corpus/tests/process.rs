//! A process is observed faithfully, with or without a time limit.

use std::os::unix::process::ExitStatusExt;
use std::process::Command;
use std::time::Duration;

use alacarte_corpus::process::{Outcome, observe_within};

fn shell(limit_ms: u64, script: &str) -> Option<Outcome> {
    let limit = Duration::from_millis(limit_ms);
    observe_within(limit, Command::new("sh").args(["-c", script]), b"input").unwrap()
}

#[test]
fn streams_and_status_are_recorded() {
    let outcome = shell(600_000, "cat; printf problem >&2; exit 124").unwrap();
    assert_eq!(outcome.stdout, b"input");
    assert_eq!(outcome.stderr, b"problem");
    assert_eq!(outcome.status.code(), Some(124));
}

#[test]
fn death_by_a_signal_is_not_a_time_out() {
    let outcome = shell(600_000, "kill -PIPE $$").unwrap();
    assert_eq!(outcome.status.signal(), Some(13));
}

#[test]
fn a_process_that_never_ends_is_stopped() {
    assert!(shell(50, "sleep infinity").is_none());
}
