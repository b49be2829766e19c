//! The public interface, used as a host would: each test compiles what it emits and runs it.

mod assumptions;
mod composition;
mod everywhere;
mod exits;
mod host;
mod instant;
mod invalidation;
mod looking;
mod managed;
mod misuse;
mod modules;
mod open_points;
mod removal;
mod safepoints;
mod transitions;
mod traps;
mod units;
