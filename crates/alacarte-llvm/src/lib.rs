//! On-stack replacement for LLVM-based runtimes, with generated compensation code.
//!
//! Give [`Versions`] a function of your own module. It optimizes the function with stock LLVM passes,
//! learns how the versions correspond, and emits IR that moves a running activation from one to the
//! other. You compile that IR with your own JIT. This example needs the `inkwell` feature:
//!
//! ```
//! use alacarte_llvm::{Condition, Passes, Strategy, Versions};
//! use inkwell::{OptimizationLevel, context::Context, memory_buffer::MemoryBuffer};
//!
//! let context = Context::create();
//! let text = c"define i64 @sum(i64 %n, i64 %k) {
//!     entry:
//!       br label %loop
//!     loop:
//!       %total = phi i64 [0, %entry], [%next, %loop]
//!       %square = mul i64 %k, %k
//!       %next = add i64 %total, %square
//!       %more = icmp ult i64 %next, %n
//!       br i1 %more, label %loop, label %done
//!     done:
//!       ret i64 %next
//!     }";
//! let buffer = MemoryBuffer::create_from_memory_range_copy(text.to_bytes_with_nul(), "sum");
//! let module = context.create_module_from_ir(buffer)?;
//!
//! let mut versions = Versions::new(module.get_function("sum").unwrap())?;
//! let base = versions.base();
//! let opt = versions.optimize(base, &Passes::default())?;
//! let up = versions.plan(versions.find_point(base, "loop")?, opt, Strategy::Full)?;
//! assert_eq!(up.compensation_size(), 1); // LICM has hoisted %square.
//! versions.insert(&up, Condition::every(100))?;
//! versions.emit(base, &module, "sum")?;
//!
//! let jit = module.create_jit_execution_engine(OptimizationLevel::None)?;
//! let sum = unsafe { jit.get_function::<unsafe extern "C" fn(u64, u64) -> u64>("sum")? };
//! assert_eq!(unsafe { sum.call(10_000, 3) }, 10_008);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! For code from all of `-O2`, with inlining, give a [`Unit`] the whole module. That code is left at
//! safepoints: in its loops, after its calls and where a guard fails.
//!
//! [`InstantCode`] is a first tier that skips LLVM's code generator, with counters and the way up.
//!
//! Without `inkwell`, values and modules of `llvm-sys` enter through [`Value::from_raw`] and
//! [`Module::from_raw`].

#![warn(missing_docs)]

mod emission;
mod error;
mod finish;
mod handles;
#[cfg(feature = "inkwell")]
mod inkwell;
mod instant;
mod methods;
mod model;
mod names;
mod unit;

pub use alacarte_core::{Direction, Side, Strategy};
pub use alacarte_emit::Slots;
pub use alacarte_observe::{Passes, UnknownPass};
pub use alacarte_safepoint::{Level, UnknownLevel};
pub use emission::Continuation;
pub use error::Error;
pub use finish::finish;
pub use handles::{Module, Type, Value};
pub use instant::{InstantCode, LoadedCode, Probes, Symbol};
pub use methods::{Assumption, Condition, Destination, Input, LiveValue};
pub use model::{Exit, Flag, InstantFrame, OpenPoint, Plan, Resumption, Retired, Versions};
pub use names::{Local, Point, Transition, Version};
pub use unit::{Cause, Frame, Optimized, Refusal, Safepoint, Unit};
