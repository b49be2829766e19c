//! What can go wrong.

use alacarte_ir as ir;

/// Why a program cannot start.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Input(#[from] alacarte_load::LoadError),
    #[error("the program has no `main` function")]
    NoMain,
    #[error("unresolved symbol {0}; define it, or name its library with -l")]
    Unresolved(String),
    #[error("cannot link the program: {0}")]
    Link(String),
    #[error("{0}")]
    Usage(String),
    #[error("cannot generate code: {0}")]
    Generation(#[from] CompileError),
    #[error(transparent)]
    System(#[from] std::io::Error),
}

/// Why a function gets no code, or no better code.
#[derive(Debug, thiserror::Error)]
pub enum CompileError {
    #[error(transparent)]
    Llvm(#[from] ir::Error),
    #[error(transparent)]
    Library(#[from] alacarte_llvm::Error),
    /// A body that was read late is damaged or invalid.
    #[error("{0}")]
    Input(String),
    #[error("the memory for generated code is used up")]
    ArenaFull,
    #[error("no frame can leave the loop")]
    Stuck,
    #[error("enough has been optimized")]
    Allowance,
    /// The optimizer has made a table of addresses, which differ from process to process.
    #[error("its data need the address of `{0}`, which only the loader knows")]
    AddressInData(String),
    #[error("unresolved symbol `{0}`; name its library with -l")]
    Unresolved(String),
    #[error("it has the variables of `{section}`")]
    Variables { section: String },
    #[error("`{symbol}` has the relocation {kind}")]
    Relocation { symbol: String, kind: String },
    #[error("`{0}` is more than 2 GiB away")]
    OutOfReach(String),
    #[error("a relocation names no symbol")]
    Nameless,
    #[error("the code generator's output cannot be read: {0}")]
    Object(#[from] object::Error),
    #[error("an object file cannot be written: {0}")]
    Writing(#[from] object::write::Error),
    #[error("`{}` went missing", .0.escape_ascii())]
    Missing(Vec<u8>),
    #[error("`.eh_frame_hdr` has no table")]
    NoUnwindingTable,
    #[error("this is a fault in alacarte")]
    Panic,
}

impl From<ir::Error> for Error {
    fn from(cause: ir::Error) -> Self {
        Self::Generation(cause.into())
    }
}
