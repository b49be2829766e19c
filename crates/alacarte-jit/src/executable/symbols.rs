//! The names that generated code may use.

pub(crate) struct Listed {
    /// In the module, and so in generated code.
    pub name: Vec<u8>,
    pub is_thread_local: bool,
    /// It is there only in case any code wants it, and may be missing.
    pub is_optional: bool,
}

/// Each has a slot that holds its address when the program runs. A thread-local's "address" is its
/// offset from the thread pointer.
#[derive(Clone, Copy)]
pub(super) enum Symbol {
    Fixed {
        address: u64,
        slot: u64,
    },
    /// In a library, or chosen by an ifunc's resolver. Calls go to `jump`.
    Loaded {
        jump: u64,
        slot: u64,
    },
    LoadedThreadLocal {
        slot: u64,
    },
}
