//! What can go wrong.

/// Why a request was refused. The [`Versions`](crate::Versions) stays usable.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No sound transition exists from this point.
    #[error("point {point} is infeasible: {reason}")]
    #[non_exhaustive]
    Infeasible {
        /// The [number](crate::Point::number) of the point.
        point: usize,
        /// A short name for the kind of reason, such as `store` or `lost-value`.
        kind: &'static str,
        /// The reason, with the value or instruction that is in the way.
        reason: String,
    },
    /// [`InstantCode`](crate::InstantCode) leaves this function to LLVM.
    #[error("the function needs LLVM's code generator: {reason}")]
    #[non_exhaustive]
    Unsupported {
        /// Such as "it has inline assembly".
        reason: String,
    },
    /// An argument is of the wrong kind or type, or belongs to something else.
    #[error("{0}")]
    Misuse(String),
    /// LLVM's verifier rejects the IR, or LLVM cannot serve this machine.
    #[error("{0}")]
    Llvm(String),
}

pub(crate) fn llvm(cause: alacarte_ir::Error) -> Error {
    Error::Llvm(cause.to_string())
}

/// Returns [`Error::Misuse`] unless the condition holds.
macro_rules! require {
    ($condition:expr, $($message:tt)*) => {
        if !$condition {
            return Err($crate::Error::Misuse(format!($($message)*)));
        }
    };
}
pub(crate) use require;
