//! What LLVM can refuse.

/// LLVM's own words.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Diagnostic(pub String);

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// The text or the bitcode cannot be parsed. The diagnostic names the place.
    #[error(transparent)]
    Syntax(Diagnostic),
    /// The verifier rejects a module.
    #[error(transparent)]
    Invalid(Diagnostic),
    /// Two modules, or an object and this process, do not fit together.
    #[error(transparent)]
    Link(Diagnostic),
    #[error("the pipeline `{pipeline}` cannot run: {cause}")]
    Pipeline { pipeline: String, cause: Diagnostic },
    #[error("LLVM cannot generate code for {triple}: {cause}")]
    Target { triple: String, cause: Diagnostic },
    /// The code generator rejects a function, most often for its inline assembly.
    #[error(transparent)]
    Generation(Diagnostic),
}
