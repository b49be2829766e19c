//! From bytes to programs. Formulas and rules are read with the same tokens and the same grammar
//! of instructions.

mod cursor;
mod decode;
mod grammar;
mod lexer;
mod program;

pub(crate) use cursor::Cursor;
pub use cursor::SyntaxError;
pub use decode::decode;
pub(crate) use grammar::Grammar;
pub(crate) use lexer::{Place, Token};
