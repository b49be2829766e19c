//! The programs that alacarte is tested and measured on: bzip2, Lua 5.4, SQLite, drivers of nlohmann
//! JSON and Eigen, and three kernels.
//!
//! The libraries are not in this repository. The C ones come with pinned crates that cargo fetches
//! on first use, and the C++ ones with Debian's packages. Builds are cached under `target/corpus`, and any number of threads
//! and processes may ask for the same one at once.
//!
//! [`differential`] compares `alacarte` with a native build of any program, and [`generated`]
//! makes any number of them.
//!
//! ```
//! use alacarte_corpus::{Level, Program, Workload};
//!
//! let output = std::process::Command::new(Program::Bzip2.native(Level::O0)?)
//!     .args(Program::Bzip2.arguments(Workload::Short))
//!     .output()?;
//! assert!(output.stdout.starts_with(b"BZh9"));
//! # anyhow::Ok(())
//! ```

mod build;
mod cache;
mod deopt;
pub mod differential;
mod exceptions;
pub mod generated;
mod locations;
pub mod process;
mod program;
pub mod tools;
mod workload;

pub use build::{Binary, Sources};
pub use locations::{files_in, target_folder};
pub use program::Program;
pub use tools::Level;
pub use workload::{BZIP2_40_KB, STEADY_STATE_VARIABLE, Workload, steady_state};
