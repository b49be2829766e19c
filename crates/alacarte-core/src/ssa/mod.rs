//! One version of a function in SSA form, with its liveness.

mod bits;
mod body;
mod builder;
mod cursor;
mod function;
mod liveness;

pub use alacarte_cfg::Block;
pub use body::{Body, Effects, Kind, Value, VersionId};
pub use builder::FunctionBuilder;
pub use cursor::LiveCursor;
pub use function::Function;
