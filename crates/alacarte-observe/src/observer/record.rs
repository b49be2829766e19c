//! What the passes so far have done.

use alacarte_core::{Action, History, Node};
use rustc_hash::FxHashSet;

use crate::passes::Pass;

/// All that is known so far.
pub(super) struct Record {
    pub history: History,
    pub log: Vec<(&'static str, Action)>,
    /// See [`alacarte_core::Correspondence::rewired`] and [`alacarte_core::Correspondence::bypassed`].
    pub rewired: FxHashSet<Node>,
    pub bypassed: FxHashSet<Node>,
}

impl Record {
    pub fn apply(&mut self, pass: Pass, action: Action) {
        self.history.apply(action);
        self.log.push((pass.name(), action));
    }
}
