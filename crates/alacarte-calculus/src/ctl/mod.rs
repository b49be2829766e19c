//! First-order computation tree logic over a program's control flow graph.

mod check;
mod formula;
mod meta;
mod parse;
mod pattern;
mod query;
mod search;

pub(crate) use formula::{Atom, Formula};
pub(crate) use meta::{Bindings, Meta, Metas, Object, Sort};
pub(crate) use parse::{Dialect, FormulaParser};
pub(crate) use pattern::{Hole, InstrPattern};
pub use query::{Answer, Query};
pub(crate) use search::Search;
