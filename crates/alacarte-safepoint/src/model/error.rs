//! What can go wrong.

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the entry `{entry}` needs a value that its exit does not hand over: {}", values.join(", "))]
    Missing { entry: String, values: Vec<String> },
    #[error("a label of `{0}` is used outside it")]
    ForeignLabel(String),
    /// This is a fault of alacarte's.
    #[error("the optimizer has lost {0}, which the safepoints need")]
    Lost(String),
    #[error(transparent)]
    Llvm(#[from] alacarte_ir::Error),
}
