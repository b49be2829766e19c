//! The menu under a stock pipeline: its safepoints.

mod html;
mod menu;
mod points;
mod summary;

pub use menu::Menu;
