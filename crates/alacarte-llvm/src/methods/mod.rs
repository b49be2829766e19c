//! The methods of [`Versions`](crate::Versions) that make, plan and note, but emit nothing.

mod assumptions;
mod conditions;
mod exits;
mod invalidation;
mod lookup;
mod making;
mod manual;
mod path;
mod plans;
mod reliance;
mod removal;

pub use assumptions::Assumption;
pub use conditions::Condition;
pub use exits::Destination;
pub use lookup::LiveValue;
pub(crate) use making::{check_definition, check_signature};
pub use manual::Input;
pub(crate) use path::Path;
