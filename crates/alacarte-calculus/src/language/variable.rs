//! Variables.

/// An index into a program's table of names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Var(u32);

impl Var {
    pub fn new(index: usize) -> Self {
        Self(u32::try_from(index).expect("four billion names do not fit in memory"))
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }
}
