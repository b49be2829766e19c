//! What the model checker and the mappings know about one program.

mod cfg;
mod dominators;
mod facts;
mod points;

pub(crate) use cfg::{Cfg, Direction};
pub(crate) use dominators::Definition;
pub(crate) use facts::Facts;
pub(crate) use points::PointSet;
