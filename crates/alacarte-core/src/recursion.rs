//! Recursion of any depth.

/// Chains of operands are as long as the input makes them, so recursion on them grows the stack.
pub(crate) fn with_stack<R>(recurse: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(128 << 10, 4 << 20, recurse)
}
