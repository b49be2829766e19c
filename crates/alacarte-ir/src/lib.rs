//! Handles for LLVM's objects. This is the only crate that touches raw LLVM pointers.
//!
//! [`Context`], [`Module`] and the other owners free what they own. [`Value`], [`Block`] and
//! [`Type`] are copies of a pointer into an owner. The crates of alacarte keep two rules that the
//! types cannot: a handle is not used after its object is erased or its owner dropped, and a method
//! that names a kind of value is called only on that kind. That is why this crate is no part of
//! the public interface, whose own types do enforce both.

/// Calls LLVM or the shim with arguments that come from handles.
macro_rules! ffi {
    ($($call:tt)*) => {{
        #[allow(clippy::macro_metavars_in_unsafe)]
        // SAFETY: by the rules of this crate each handle is live and of the kind that the callee
        // expects, and each string or slice outlives the call.
        let result = unsafe { $($call)* };
        result
    }};
}

pub mod assembly;
pub mod backend;
mod bitcode;
mod builder;
mod calls;
mod context;
mod debug;
pub mod decoding;
mod engine;
mod error;
pub mod exits;
mod ffi;
mod global;
mod graph;
mod handles;
pub mod image;
mod instruction;
mod linker;
mod machine;
mod marker;
mod module;
mod prepare;
mod private_module;
mod shim;
pub mod slots;
mod snapshot;
mod statements;
mod twins;
mod types;
mod value;
mod watcher;

pub use bitcode::{bitcode_producer, skim};
pub use builder::Builder;
pub use calls::Reach;
pub use context::{Context, Module};
pub use debug::{DebugLoc, File, Record, Scope, Variable};
pub use engine::{Engine, Outcome};
pub use error::{Diagnostic, Error};
use ffi::{borrowed_bytes, borrowed_text, c_string, check, take_buffer, take_message, walk};
pub use global::Usage;
pub use graph::Graph;
pub use handles::{Block, ModuleRef, Type, Types, Value};
pub use linker::Linker;
pub use llvm_sys::{
    LLVMIntPredicate as Predicate, LLVMLinkage as Linkage, LLVMOpcode as Opcode,
    LLVMTypeKind as TypeKind,
};
pub use machine::{Effort, Generator, Machine, set_options, version};
pub use marker::Sight;
pub use prepare::{has_code_labels, into_ssa, number_labels, restore_gotos};
pub use private_module::{Obstacle, PrivateModule, Rooted};
pub use shim::{Row, Traits};
pub use snapshot::{Class, Snapshot};
pub use statements::Statement;
pub use watcher::{Event, Watcher};

/// The folder of the tools that came with this LLVM.
pub const TOOLS: &str = env!("ALACARTE_LLVM_BINDIR");

/// The calling convention of `ms_abi`, under which a `va_list` is one pointer.
pub const WIN64: u32 = llvm_sys::LLVMCallConv::LLVMWin64CallConv as u32;
