//! The questions about memory that only the front end can answer.

use super::side::Side;
use crate::ssa::Value;

/// Alias analysis, which the front end supplies.
pub trait AliasOracle {
    /// What `instruction` may do to the memory that the load or store `access` touches.
    /// Both belong to the version `side`. Freeing memory counts as writing it.
    fn access(&self, side: Side, instruction: Value, access: Value) -> Access;

    /// Whether `instruction` may write or free that memory, judged by addresses alone.
    ///
    /// Alias tags and `noalias` promise something only of the accesses that the program makes, so
    /// they cannot justify one that a plan adds:
    ///
    /// ```llvm
    /// %n = load i32, ptr %p, !tbaa !int
    /// store float 1.0, ptr %q, !tbaa !float    ; %q may be %p, if no `int` is read there again
    /// ```
    fn may_change(&self, side: Side, instruction: Value, access: Value) -> bool;
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Access {
    pub reads: bool,
    pub writes: bool,
}
