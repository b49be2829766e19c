//! What the analysis finds out about one location.

use std::ops::Range;

use smallvec::SmallVec;

use crate::mapping::{BySide, Side};
use crate::ssa::Value;

/// The state of one location over a run of positions.
pub(crate) struct Fact {
    pub location: usize,
    pub(super) positions: Range<u32>,
    pub differs: bool,
    /// Whether each version overwrites the location before anything can read it.
    pub dead: BySide<bool>,
    pub stored: Stored,
}

/// Values that equal what base has in a location.
pub(crate) type Stored = SmallVec<[(Side, Value); 4]>;
