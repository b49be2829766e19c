//! What the compiler and the study both need to know of a function and its variables.

pub mod address;
pub mod arms;
pub mod costs;
pub mod history;
pub mod marker;
pub mod means;
pub mod scalar;
pub mod scopes;
pub mod timeline;
pub mod view;
