//! What the back end is told, and why it may decline.

use alacarte_ir as ir;
use rustc_hash::FxHashMap;

/// What the code is to do besides the function's own work. All numbers are addresses.
#[derive(Default)]
pub struct Probes {
    /// A word that gains one whenever the block begins.
    pub counters: FxHashMap<ir::Block, u64>,
    /// Two words for a call: its latest target, and how often that has changed.
    pub watches: FxHashMap<ir::Value, u64>,
    /// An exit after the φs of a block, which is neither the entry nor a landing pad.
    pub exits: FxHashMap<ir::Block, Way>,
}

/// Where an exit finds its continuation. Without one the frame stays.
#[derive(Clone, Copy)]
pub enum Way {
    Cell(u64),
    Lookup { function: u64, data: u64 },
}

/// Where a global is. The "address" of a thread-local is its offset from the thread pointer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Symbol {
    At(u64),
    /// The word at this address has it when the code runs.
    Through(u64),
    /// A function at `address`, whose calls go straight to the code that the word `code` names.
    Stub {
        address: u64,
        code: u64,
    },
}

pub type Symbols<'a> = dyn FnMut(&[u8]) -> Option<Symbol> + 'a;

#[derive(Debug)]
pub enum Refusal {
    /// Completes "it has".
    Rare(String),
    Unresolved(String),
    /// A probe names a block or a call of another function.
    ForeignProbe,
}

pub(crate) type Result<T, E = Refusal> = std::result::Result<T, E>;

pub(crate) fn rare<T>(what: impl std::fmt::Display) -> Result<T> {
    Err(Refusal::Rare(what.to_string()))
}
