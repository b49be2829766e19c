//! What the exits of optimized code hand to one function's base.

use std::sync::Arc;

use alacarte_emit::Area;

/// Describes the function that resumes base for the safepoints of one [`Unit`](crate::Unit).
///
/// It holds nothing of LLVM, so any thread may have it. See
/// [`Versions::emit_resumption`](crate::Versions::emit_resumption).
#[derive(Clone, Debug)]
pub struct Resumption {
    pub(crate) function: String,
    pub(crate) fingerprint: u64,
    pub(crate) area: Arc<Area>,
}

impl Resumption {
    /// The name that the function had in the unit.
    pub fn function(&self) -> &str {
        &self.function
    }
}
