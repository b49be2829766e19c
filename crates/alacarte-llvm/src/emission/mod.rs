//! Puts the checks into a further copy of each version, and moves the result to a module of the host.

mod causes;
mod departure;
mod instrumented;
mod output;
mod transitions;

pub use output::Continuation;
