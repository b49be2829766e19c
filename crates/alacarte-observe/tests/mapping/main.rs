//! Tests of observing and planning. No plan is compiled here; the checker judges them all.

mod corruption;
mod files;
mod in_place;
mod large;
mod loops;
mod programs;
mod subject;
