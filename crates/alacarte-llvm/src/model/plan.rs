//! A frame state between two versions, as the host sees it.

use alacarte_core::{FrameState, Operand, Strategy};

use crate::{Local, Point};

/// How to leave one version at a point and resume another: a landing point and compensation code.
#[derive(Clone, Debug)]
pub struct Plan {
    pub(crate) point: Point,
    pub(crate) landing: Point,
    pub(crate) strategy: Strategy,
    /// Whether it takes the arithmetic of its source to wrap.
    pub(crate) wraps: bool,
    pub(crate) state: FrameState,
}

impl Plan {
    /// Where the transition starts. One at a `landingpad` is made just after it.
    pub fn point(&self) -> Point {
        self.point
    }

    /// Where the target resumes.
    pub fn landing(&self) -> Point {
        self.landing
    }

    /// The number of instructions in the compensation code.
    pub fn compensation_size(&self) -> usize {
        self.state.steps.len()
    }

    /// The values of the source that the plan reads although they are dead at its point.
    pub fn keep_set(&self) -> Vec<Local> {
        let local = |&value| Local::new(self.point.version, value);
        self.state.keep.iter().map(local).collect()
    }

    /// A live value of the target that gets `local` of the source as it is, if there is one. This
    /// finds the host's values again in a generated version.
    pub fn counterpart(&self, local: Local) -> Option<Local> {
        let gets_it = |&&(_, operand): &&(_, Operand)| matches!(operand, Operand::Source(value) if Local::new(self.point.version, value) == local);
        let &(value, _) = self.state.frame.bindings.iter().find(gets_it)?;
        Some(Local::new(self.landing.version, value))
    }
}
