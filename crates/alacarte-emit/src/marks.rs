//! The marks by which emitted code is recognized again.

use alacarte_ir as ir;

/// Marks an `alloca` that holds nothing across a transition.
pub const SCRATCH: &str = "alacarte.scratch";
/// Marks the call that an exit makes.
pub(crate) const EXIT: &str = "alacarte.exit";
/// The function attribute of a continuation.
pub const CONTINUATION: &str = "alacarte-continuation";

/// Whether `function` was emitted for exits to call, and may reuse their frames.
pub fn is_continuation(function: ir::Value) -> bool {
    function.property(CONTINUATION).is_some()
}
