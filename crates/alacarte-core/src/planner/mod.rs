//! Builds the frame state of a point: the paper's `build_comp` and `reconstruct`.

mod build_comp;
mod dependencies;
mod frames;
mod identity;
mod menu;
mod recipe;
mod reconstruct;
mod route;
mod scratch;
mod shrink;
mod stores;
mod strategy;
mod tally;

pub use identity::Identity;
pub use menu::Summary;
pub use route::Route;
pub use scratch::Planner;
pub use strategy::Strategy;
