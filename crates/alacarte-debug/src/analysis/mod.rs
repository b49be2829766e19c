//! What the compiler and the study both need to know of a function and its variables.

pub mod history;
pub mod marker;
pub mod scalar;
pub mod timeline;
pub mod view;
