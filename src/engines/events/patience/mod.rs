//! Patience: a waiting job abandons its station if its service has not begun by its deadline.

pub mod controls;
pub mod events;
pub mod plan;
pub mod splitting;
pub mod state;
