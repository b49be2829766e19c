//! The public interface, used as a host would: each test compiles what it emits and runs it.

mod assumptions;
mod composition;
mod everywhere;
mod host;
mod misuse;
mod modules;
mod open_points;
mod transitions;
